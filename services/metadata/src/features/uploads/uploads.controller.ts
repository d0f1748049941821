import { Handles, type Response } from '@davit/bus';
import {
  type AbortUploadRequest,
  type AddChunkRequest,
  type CheckChunkRequest,
  type FinishUploadRequest,
  type GetUploadRequest,
  required,
  type StartUploadRequest,
  UploadsService,
} from '@davit/contracts';
import { toDavitError } from '@davit/errors';
import { Controller } from '@nestjs/common';
import { Changes } from '../../views/changes.js';
import { Uploads } from './uploads.js';

const rpc = UploadsService.method;

@Controller()
export class UploadsController {
  constructor(
    private readonly changes: Changes,
    private readonly uploads: Uploads,
  ) {}

  @Handles(rpc.getUpload)
  get(request: GetUploadRequest): Response<typeof rpc.getUpload> {
    return this.uploads.get(request);
  }

  @Handles(rpc.checkChunk)
  checkChunk(request: CheckChunkRequest): Response<typeof rpc.checkChunk> {
    return this.uploads.checkChunk(request);
  }

  @Handles(rpc.startUpload)
  async start(request: StartUploadRequest): Response<typeof rpc.startUpload> {
    const refusal = await this.uploads.checkStart(request).then(() => undefined, toDavitError);
    if (refusal?.kind === 'unavailable') throw refusal;
    return this.changes.submit(rpc.startUpload, request, (situation) =>
      this.uploads.planStart(situation, request, refusal),
    );
  }

  @Handles(rpc.addChunk)
  async addChunk(request: AddChunkRequest): Response<typeof rpc.addChunk> {
    const limits = await this.uploads.limitsOfUpload(required(request.caller), request.key);
    return this.changes.submit(rpc.addChunk, request, (situation) =>
      this.uploads.planChunk(situation, request, limits),
    );
  }

  @Handles(rpc.finishUpload)
  finish(request: FinishUploadRequest): Response<typeof rpc.finishUpload> {
    return this.changes.submitUnlessOnMount(rpc.finishUpload, request, (situation) =>
      this.uploads.planFinish(situation, request),
    );
  }

  @Handles(rpc.abortUpload)
  abort(request: AbortUploadRequest): Response<typeof rpc.abortUpload> {
    return this.changes.submit(rpc.abortUpload, request, (situation) =>
      this.uploads.planAbort(situation, request.key),
    );
  }
}
