import { isDeepStrictEqual } from 'node:util';
import { type ApplyListingRequest, type BackendEntry, ChangeKind, required } from '@davit/contracts';
import { formatPath } from '@davit/paths';
import { detach } from '../../edits/detach.js';
import { REATTACH } from '../../edits/edits.sql.js';
import { relocate } from '../../edits/relocate.js';
import { backingAt, chainOf, childPlace, type OccupiedPlace } from '../../tree/place.js';
import { isUnscanned, newEtag, type NodeRow, ScanStatus } from '../../tree/rows.js';
import type { Transaction } from '../../writing/transaction.js';
import { enclosed, reservedAround } from '../external/reservations.js';
import { GO_OFFLINE } from '../external/storages.sql.js';
import {
  BACK_ONLINE,
  BY_BACKEND_ID,
  CHILDREN_IN_RANGE,
  MAY_BE_EMPTY,
  SAVE_SKIPPED,
  TOUCHED_SINCE,
} from './listing.sql.js';
import { DEQUEUE, ENQUEUE } from './queue.sql.js';
import { ScanProgress } from './scan-progress.js';

/** What has vanished is kept this long, in case the scan of another folder finds that it was moved there. */
const VANISHED_SECONDS = 600;

export const EMPTY_ROOT =
  'its folder is suddenly empty or gone. If it is empty on purpose, an administrator can run "davit mount confirm"';

/** Makes one range of a folder's children match the backend's. Returns whether the listing is of no use any more. */
export async function applyListing(transaction: Transaction, request: ApplyListingRequest): Promise<boolean> {
  const { nodeId, requests, sequence, backing } = required(request.folder);
  const {
    sql,
    storage: { storageId },
  } = transaction;
  const folder = await transaction.placeOfId(nodeId);
  const giveUp = (again: boolean): Promise<boolean> =>
    transaction.write(DEQUEUE, [nodeId], [again ? 0 : requests]).then(() => true);
  if (!folder) return giveUp(false);

  // A scan never undoes a newer write: what was touched since the listing began is left alone.
  const here = enclosed(folder.path);
  await transaction.flushJournalIf((path) => here.startsWith(`${path}/`) || `${path}/`.startsWith(here));
  const written = await sql.all(TOUCHED_SINCE, storageId, sequence, here, [
    ChangeKind.MOVED,
    ChangeKind.REMOVED,
  ]);
  const touched = [...written.map(({ path }) => path), ...(await reservedAround(transaction, folder))];
  const movedSince = !isDeepStrictEqual(backingAt(required(backing?.storage), folder).path, backing?.path);
  if (movedSince || touched.some((path) => here.startsWith(path))) return giveUp(true);
  const isSettled = new Set(touched.map((path) => path.slice(here.length).split('/')[0]));

  const { entries, after, last } = request;
  const cached = transaction.absorb(
    await sql.all(CHILDREN_IN_RANGE, nodeId, after, last ? null : required(entries.at(-1)).name),
  );
  const isRoot = folder.path.length === 0;
  if (
    isRoot &&
    after === '' &&
    entries.length === 0 &&
    cached.some(({ name }) => !isSettled.has(name)) &&
    !(await sql.first(MAY_BE_EMPTY, storageId))
  ) {
    await transaction.write(GO_OFFLINE, storageId, EMPTY_ROOT);
    return giveUp(false);
  }

  const scan = new FolderScan(transaction, folder, request);
  await scan.reconcile(
    cached.filter(({ name }) => !isSettled.has(name)),
    entries.filter(({ name }) => !isSettled.has(name)),
  );
  // A folder that was written in has not been looked at, and may have changed outside too.
  scan.enter(
    cached.filter(({ name, isFolder }) => isFolder && isSettled.has(name) && required(request.folder).deep),
  );
  await scan.finish();
  return false;
}

class FolderScan {
  private changes = 0;
  /** What `changed` has gathered. The folders above hear of it all at once. */
  private growth: number | undefined;
  private readonly subfolders: number[] = [];
  /** A first scan is one change of the folder, which stands for all in it. */
  private readonly isFirst: boolean;

  constructor(
    private readonly transaction: Transaction,
    private readonly folder: OccupiedPlace,
    private readonly request: ApplyListingRequest,
  ) {
    this.isFirst = isUnscanned(folder.node);
  }

  enter(folders: readonly NodeRow[]): void {
    this.subfolders.push(...folders.map(({ id }) => id));
  }

  async reconcile(cached: readonly NodeRow[], entries: readonly BackendEntry[]): Promise<void> {
    const [unseen, fresh] = [new Map(cached.map((node) => [node.name, node])), new Array<BackendEntry>()];
    for (const entry of entries) {
      const node = unseen.get(entry.name);
      if (node?.isFolder !== entry.isFolder) fresh.push(entry);
      else if (unseen.delete(entry.name)) this.refresh(node, entry);
    }
    const elsewhere = await this.findElsewhere(fresh);
    const renamed = new Set([...elsewhere.values()].map(({ id }) => id));
    const freshNames = new Set(fresh.map(({ name }) => name));
    for (const node of unseen.values()) {
      if (renamed.has(node.id) && !freshNames.has(node.name)) continue;
      await detach(this.transaction, this.placeOf(node), VANISHED_SECONDS);
      this.changes++;
    }
    for (const entry of fresh) {
      const known = elsewhere.get(entry.id ?? '');
      elsewhere.delete(entry.id ?? '');
      await (known ? this.adopt(known, entry) : this.add(entry));
    }
    if (this.growth !== undefined) this.transaction.propagate(chainOf(this.folder), this.growth);
  }

  async finish(): Promise<void> {
    const { transaction, folder, request } = this;
    const { storageId } = transaction.storage;
    const { nodeId, requests, deep } = required(request.folder);
    if (this.isFirst && this.changes > 0) transaction.record(ChangeKind.CREATED, folder);
    if (folder.path.length === 0) await transaction.write(BACK_ONLINE, storageId);
    const progress = transaction.gathering(ScanProgress);
    progress.enqueue(this.subfolders, deep);
    progress.count(request.entries.length, this.changes);
    if (!request.last) {
      if (this.isFirst) transaction.update(folder.node, { scanStatus: ScanStatus.Partial });
      return;
    }
    const paths = request.skipped.map(({ name }) => formatPath([...folder.path, name]));
    if (!this.isFirst || paths.length > 0)
      await transaction.write(
        SAVE_SKIPPED,
        storageId,
        nodeId,
        paths,
        request.skipped.map(({ problem }) => problem),
      );
    if (this.isFirst) transaction.update(folder.node, { scanStatus: ScanStatus.Shallow });
    progress.listed(nodeId, requests);
  }

  private placeOf(node: NodeRow): OccupiedPlace {
    return { ...childPlace(this.folder, node.name), node };
  }

  /** The nodes that these entries were before an outside move, by the backend's id. */
  private async findElsewhere(entries: readonly BackendEntry[]): Promise<Map<string, NodeRow>> {
    const { transaction } = this;
    const kinds = new Map(
      entries.flatMap(({ id, isFolder }) => (id === undefined ? [] : [[id, isFolder] as const])),
    );
    if (kinds.size === 0) return new Map();
    await transaction.flushNodesIf(({ backendId }) => backendId !== null && kinds.has(backendId));
    const listed = new Set(this.request.entries.map(({ name }) => name));
    const found = transaction.absorb(
      await transaction.sql.all(BY_BACKEND_ID, transaction.storage.storageId, [...kinds.keys()]),
    );
    const movable = (node: NodeRow): boolean =>
      kinds.get(node.backendId ?? '') === node.isFolder &&
      !chainOf(this.folder).includes(node) &&
      !(node.parentId === this.folder.node.id && listed.has(node.name));
    return new Map(found.filter(movable).map((node) => [node.backendId ?? '', node]));
  }

  private async add(entry: BackendEntry): Promise<void> {
    const { transaction, folder } = this;
    const { name, isFolder, size } = entry;
    const node = await transaction.addNode(folder.node, name, isFolder, {
      size,
      mtime: this.mtimeOf(entry),
      scanStatus: isFolder ? ScanStatus.NotFound : null,
      ...factsOf(entry),
    });
    if (isFolder) this.enter([node]);
    this.changed(ChangeKind.CREATED, node, size);
  }

  private async adopt(node: NodeRow, entry: BackendEntry): Promise<void> {
    const { transaction, folder } = this;
    const source = await transaction.placeOfId(node.id);
    if (source && (await reservedAround(transaction, source)).length > 0) return this.add(entry);
    if (!source) {
      // The folder that it was in has vanished too, and may yet turn up elsewhere.
      transaction.propagate(
        (await transaction.preloadIds([node.id])).filter((each) => each !== node),
        -node.size,
      );
      await transaction.write(REATTACH, node.id);
    }
    await relocate(transaction, node, source, childPlace(folder, entry.name));
    // If it is still where it was too, that folder's scan adds it there again.
    if (source?.parent && source.parent !== folder.node)
      await transaction.write(ENQUEUE, [source.parent.id], false);
    this.changes++;
    this.refresh(node, entry);
  }

  private refresh(node: NodeRow, entry: BackendEntry): void {
    const { transaction, request } = this;
    const facts = factsOf(entry);
    const [newVersion, newRights] = [
      node.backendVersion !== facts.backendVersion,
      node.readOnly !== facts.readOnly,
    ];
    const replaced = node.backendId !== facts.backendId;
    if (
      newRights ||
      replaced ||
      node.backendName !== facts.backendName ||
      (newVersion && (!node.isFolder || request.recursiveVersions))
    )
      transaction.update(node, facts);
    if (newRights) this.changed(ChangeKind.PROPERTIES, node, 0);
    if (node.isFolder) {
      if (
        isUnscanned(node) ||
        replaced ||
        (request.recursiveVersions ? newVersion : required(request.folder).deep)
      )
        this.enter([node]);
    } else if (newVersion || node.size !== entry.size) {
      const growth = entry.size - node.size;
      transaction.update(node, {
        etag: newEtag(),
        size: entry.size,
        mtime: this.mtimeOf(entry),
        uploaded: transaction.now,
        checksums: '',
      });
      this.changed(ChangeKind.WRITTEN, node, growth);
    }
  }

  private changed(kind: ChangeKind, node: NodeRow, growth: number): void {
    this.changes++;
    this.growth = (this.growth ?? 0) + growth;
    if (!this.isFirst) this.transaction.record(kind, this.placeOf(node));
  }

  /** Sync clients refuse a time of zero or less, and HTTP has none after the year 9999. */
  private mtimeOf({ mtime }: BackendEntry): number {
    return mtime >= 1 && mtime < 253_402_300_800 ? Math.floor(mtime) : this.transaction.now;
  }
}

function factsOf({
  backendName,
  version,
  id,
  readOnly,
}: BackendEntry): Pick<NodeRow, 'backendName' | 'backendVersion' | 'backendId' | 'readOnly'> {
  return { backendName: backendName ?? null, backendVersion: version, backendId: id ?? null, readOnly };
}
