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
import { ensureHome } from '../../tree/storages.js';
import { closeStorage } from '../../edits/close-storage.js';
import { backingOf } from '../../tree/place.js';
import { Changes } from '../../views/changes.js';
import { Views } from '../../views/views.js';
import { Writer } from '../../writing/writer.js';
import { copy, move } from './move-copy.js';
import { patch } from './patch.js';
import { checkPut, makeFolder, put } from './put.js';
import { roomAt } from '../../checks/quota.js';
import { remove } from '../../edits/detach.js';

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
    const place = await checkPut(tree, caller, this.names, request);
    return { room: roomAt(tree, place), external: backingOf(place) !== undefined };
  }

  @Handles(rpc.put)
  put(request: PutRequest): Response<typeof rpc.put> {
    return this.changes.submit(rpc.put, request, async (transaction) => ({
      written: await put(transaction, request),
    }));
  }

  @Handles(rpc.makeFolder)
  makeFolder(request: MakeFolderRequest): Response<typeof rpc.makeFolder> {
    return this.changes.submit(rpc.makeFolder, request, async (transaction) => ({
      written: await makeFolder(transaction, request),
    }));
  }

  @Handles(rpc.move)
  move(request: MoveRequest): Response<typeof rpc.move> {
    return this.changes.submit(
      rpc.move,
      request,
      async (transaction) => ({ written: await move(transaction, request) }),
      { keepLink: true },
    );
  }

  @Handles(rpc.copy)
  copy(request: CopyRequest): Response<typeof rpc.copy> {
    return this.changes.submit(rpc.copy, request, async (transaction) => ({
      written: await copy(transaction, request),
    }));
  }

  @Handles(rpc.patch)
  patch(request: PatchRequest): Response<typeof rpc.patch> {
    return this.changes.submit(rpc.patch, request, async (transaction) => ({
      written: await patch(transaction, request),
    }));
  }

  @Handles(rpc.remove)
  remove(request: RemoveRequest): Response<typeof rpc.remove> {
    return this.changes.submit(
      rpc.remove,
      request,
      (transaction) => remove(transaction, request).then(() => ({})),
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
