import { Handles, type Response } from '@davit/bus';
import {
  type CheckPutRequest,
  type CopyRequest,
  type MakeFolderRequest,
  MetadataService,
  type MoveRequest,
  type PatchRequest,
  type PutRequest,
  type RemoveHomeRequest,
  type RemoveRequest,
  required,
} from '@davit/contracts';
import { Database } from '@davit/database';
import { NameValidator } from '@davit/paths';
import { Controller } from '@nestjs/common';
import { closeStorage } from '../../edits/close-storage.js';
import { isOnMount } from '../../tree/place.js';
import { ensureHome } from '../../tree/storages.js';
import { Changes } from '../../views/changes.js';
import { Views } from '../../views/views.js';
import { Writer } from '../../writing/writer.js';
import { planCopy, planMove } from './move-copy.js';
import { planPatch } from './patch.js';
import { planFolder, planPut } from './put.js';
import { planRemove } from './remove.js';

const rpc = MetadataService.method;

@Controller()
export class FilesController {
  constructor(
    private readonly database: Database,
    private readonly views: Views,
    private readonly changes: Changes,
    private readonly writer: Writer,
    private readonly names: NameValidator,
  ) {}

  @Handles(rpc.checkPut)
  async checkPut(request: CheckPutRequest): Response<typeof rpc.checkPut> {
    const caller = required(request.caller);
    const { tree } = await this.views.openFor(caller, request.path, request.rename);
    const { room, places } = await planPut({ tree, caller, names: this.names }, request);
    return { room, external: places.some(isOnMount) };
  }

  @Handles(rpc.put)
  put(request: PutRequest): Response<typeof rpc.put> {
    return this.changes.submitUnlessOnMount(rpc.put, request, (situation) => planPut(situation, request));
  }

  @Handles(rpc.makeFolder)
  makeFolder(request: MakeFolderRequest): Response<typeof rpc.makeFolder> {
    return this.changes.submitUnlessOnMount(rpc.makeFolder, request, (situation) =>
      planFolder(situation, request),
    );
  }

  @Handles(rpc.move)
  move(request: MoveRequest): Response<typeof rpc.move> {
    return this.changes.submitUnlessOnMount(rpc.move, request, (situation) => planMove(situation, request), {
      keepLink: true,
    });
  }

  @Handles(rpc.copy)
  copy(request: CopyRequest): Response<typeof rpc.copy> {
    return this.changes.submitUnlessOnMount(rpc.copy, request, (situation) => planCopy(situation, request));
  }

  @Handles(rpc.patch)
  patch(request: PatchRequest): Response<typeof rpc.patch> {
    return this.changes.submitUnlessOnMount(rpc.patch, request, (situation) => planPatch(situation, request));
  }

  @Handles(rpc.remove)
  remove(request: RemoveRequest): Response<typeof rpc.remove> {
    return this.changes.submitUnlessOnMount(
      rpc.remove,
      request,
      (situation) => planRemove(situation, request),
      { keepLink: true },
    );
  }

  @Handles(rpc.removeHome)
  async removeHome({ caller }: RemoveHomeRequest): Response<typeof rpc.removeHome> {
    await this.writer.run(
      await ensureHome(this.database, required(caller).userKey),
      required(caller),
      closeStorage,
    );
    return {};
  }
}
