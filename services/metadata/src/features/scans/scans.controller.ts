import type { MessageInitShape } from '@bufbuild/protobuf';
import { Handles, type Response } from '@davit/bus';
import {
  type ApplyListingRequest,
  type Caller,
  type ClaimedFolderSchema,
  type ClaimFoldersRequest,
  type FailFolderRequest,
  type GetScanProgressRequest,
  type NoteChangesRequest,
  type RequestScanRequest,
  required,
  ScansService,
} from '@davit/contracts';
import { Database } from '@davit/database';
import { DavitError } from '@davit/errors';
import type { Path } from '@davit/paths';
import { Controller } from '@nestjs/common';
import { CANCEL_RESERVATIONS } from '../external/reservations.js';
import { EXTERNAL_STORAGES, GO_OFFLINE } from '../external/storages.sql.js';
import { backingAt, chainOf, isOnMount } from '../../tree/place.js';
import { Tree } from '../../tree/tree.js';
import { Views } from '../../views/views.js';
import { unconditionally } from '../../writing/plan.js';
import { SYSTEM, Writer } from '../../writing/writer.js';
import { applyListing, EMPTY_ROOT } from './apply-listing.js';
import {
  CLAIM,
  CLAIM_ONE,
  DEQUEUE,
  ENQUEUE,
  ENQUEUE_AROUND,
  ENQUEUE_DUE,
  ENQUEUE_ROOTS,
  ENQUEUE_UNSCANNED,
  FAILURES,
  POSTPONE,
  PROGRESS,
  RENEW_LEASES,
  RETRY_NOW,
  SKIPPED,
} from './queue.sql.js';

const rpc = ScansService.method;
const HOUSEKEEPING_MS = 1000;

@Controller()
export class ScansController {
  private lastHousekeeping = 0;

  constructor(
    private readonly database: Database,
    private readonly writer: Writer,
    private readonly views: Views,
  ) {}

  @Handles(rpc.claimFolders)
  async claim({ limit, held, nodeId }: ClaimFoldersRequest): Response<typeof rpc.claimFolders> {
    const { database } = this;
    if (held.length > 0) await database.run(RENEW_LEASES, held);
    if (nodeId !== undefined && (await database.run(ENQUEUE, [nodeId], false)) === 0)
      throw new DavitError('not-found', 'The folder has been removed.');
    if (Date.now() - this.lastHousekeeping > HOUSEKEEPING_MS) {
      this.lastHousekeeping = Date.now();
      await database.run(CANCEL_RESERVATIONS, null);
      await database.run(ENQUEUE_DUE);
    }
    const folders: MessageInitShape<typeof ClaimedFolderSchema>[] = [];
    const claimed = await (nodeId === undefined
      ? database.all(CLAIM, limit)
      : database.all(CLAIM_ONE, nodeId));
    const trees = new Map<number, Tree>();
    for (const row of claimed) {
      const { storageId, mountId, userId, sequence, requests, deep } = row;
      let tree = trees.get(storageId);
      if (!tree) {
        trees.set(storageId, (tree = new Tree(database, row, [])));
        await tree.preloadIds(
          claimed.filter((each) => each.storageId === storageId).map((each) => each.nodeId),
        );
      }
      const place = await tree.placeOfId(row.nodeId);
      if (place)
        folders.push({
          backing: backingAt({ storageId, mountId, userId }, place),
          nodeId: row.nodeId,
          sequence,
          requests,
          deep,
        });
      else await database.run(DEQUEUE, [row.nodeId], [requests]);
    }
    return { folders };
  }

  @Handles(rpc.applyListing)
  apply(request: ApplyListingRequest): Response<typeof rpc.applyListing> {
    const { nodeId, backing } = required(request.folder);
    const { storageId } = required(backing?.storage);
    const submission = { change: required(request.change), caller: SYSTEM, storageId, places: [], nodeId };
    return this.writer.submit(
      rpc.applyListing,
      submission,
      unconditionally(async (transaction) => ({ stale: await applyListing(transaction, request) })),
    );
  }

  /** A folder that is missing is removed by the scan of its parent, and so in the end only by a root that is there. */
  @Handles(rpc.failFolder)
  async fail({ folder, kind, problem }: FailFolderRequest): Response<typeof rpc.failFolder> {
    const { nodeId, backing } = required(folder);
    const { storage, path, folderId } = required(backing);
    if (path.length > 0 && kind === 'not-found') await this.database.run(ENQUEUE, [folderId], false);
    if (path.length === 0 || kind === 'unavailable')
      await this.database.run(
        GO_OFFLINE,
        required(storage).storageId,
        kind === 'not-found' ? EMPTY_ROOT : problem,
      );
    await this.database.run(POSTPONE, nodeId, problem);
    return {};
  }

  @Handles(rpc.noteChanges)
  async note({
    storageId,
    paths,
    backendIds,
    everything,
  }: NoteChangesRequest): Response<typeof rpc.noteChanges> {
    await (everything
      ? this.database.run(ENQUEUE_ROOTS, [storageId], true)
      : this.database.run(ENQUEUE_AROUND, storageId, paths, backendIds));
    return {};
  }

  @Handles(rpc.requestScan)
  async request({ caller, path, shallow, unscanned }: RequestScanRequest): Response<typeof rpc.requestScan> {
    const { database } = this;
    const { storageIds, folderId } = caller
      ? await this.targetsAt(caller, path)
      : { storageIds: (await database.all(EXTERNAL_STORAGES, null)).map(({ storageId }) => storageId) };
    await database.run(RETRY_NOW, storageIds);
    if (unscanned) await database.run(ENQUEUE_UNSCANNED, storageIds);
    else if (folderId === undefined) await database.run(ENQUEUE_ROOTS, storageIds, !shallow);
    else await database.run(ENQUEUE, [folderId], !shallow);
    return { storageIds };
  }

  @Handles(rpc.getScanProgress)
  async progress({ storageIds }: GetScanProgressRequest): Response<typeof rpc.getScanProgress> {
    const { database } = this;
    return {
      ...(await database.one(PROGRESS, storageIds)),
      failures: await database.all(FAILURES, storageIds),
      skipped: await database.all(SKIPPED, storageIds),
    };
  }

  /** For a path that the cache does not have yet, the nearest folder that it has. */
  private async targetsAt(caller: Caller, path: Path): Promise<{ storageIds: number[]; folderId?: number }> {
    const { tree, place } = await this.views.open(caller, path);
    if (isOnMount(place))
      return {
        storageIds: [place.window.storageId],
        folderId: required(chainOf(place).findLast(({ isFolder }) => isFolder)).id,
      };
    const links = await tree.linksWithin((await tree.find(path)).node);
    return { storageIds: links.filter(({ mountId }) => mountId).map(({ storageId }) => storageId) };
  }
}
