import { Handles, type Response } from '@davit/bus';
import {
  HistoryService,
  type ListTrashRequest,
  type ListVersionsRequest,
  type PurgeTrashRequest,
  type ReadTrashRequest,
  required,
  type RestoreTrashRequest,
  type RestoreVersionRequest,
} from '@davit/contracts';
import { Controller } from '@nestjs/common';
import { Changes } from '../../views/changes.js';
import { Views } from '../../views/views.js';
import { listTrash, planPurge, planTrashRestore, readTrash } from './trash.js';
import { listVersions, planVersionRestore } from './versions.js';

const rpc = HistoryService.method;

@Controller()
export class HistoryController {
  constructor(
    private readonly views: Views,
    private readonly changes: Changes,
  ) {}

  @Handles(rpc.listTrash)
  async listTrash(request: ListTrashRequest): Response<typeof rpc.listTrash> {
    return { entries: await listTrash((await this.views.open(required(request.caller), [])).home, request) };
  }

  @Handles(rpc.readTrash)
  async readTrash(request: ReadTrashRequest): Response<typeof rpc.readTrash> {
    return readTrash((await this.views.open(required(request.caller), [])).home, request);
  }

  @Handles(rpc.restoreTrash)
  restoreTrash(request: RestoreTrashRequest): Response<typeof rpc.restoreTrash> {
    return this.changes.submit(rpc.restoreTrash, request, (situation) =>
      planTrashRestore(situation, request.id),
    );
  }

  @Handles(rpc.purgeTrash)
  purgeTrash(request: PurgeTrashRequest): Response<typeof rpc.purgeTrash> {
    return this.changes.submit(rpc.purgeTrash, request, (situation) => planPurge(situation, request.id));
  }

  @Handles(rpc.listVersions)
  async listVersions(request: ListVersionsRequest): Response<typeof rpc.listVersions> {
    return { versions: await listVersions(await this.views.open(required(request.caller), []), request) };
  }

  @Handles(rpc.restoreVersion)
  restoreVersion(request: RestoreVersionRequest): Response<typeof rpc.restoreVersion> {
    return this.changes.submit(rpc.restoreVersion, request, (situation) =>
      planVersionRestore(situation, request),
    );
  }
}
