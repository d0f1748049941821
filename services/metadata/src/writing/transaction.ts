import type { Caller, ChangeKind } from '@davit/contracts';
import type { ReadOnlySql, Sql, Statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import { formatPath, type NameValidator } from '@davit/paths';
import type { Retention } from './retention.js';
import { type OccupiedPlace, storagePathOf, type Window } from '../tree/place.js';
import { newEtag, type NodeRow, type StorageRow, type StoredProperty } from '../tree/rows.js';
import { childKey, Tree, wholeStorage } from '../tree/tree.js';
import type { BlobRow } from '../tree/tree.sql.js';
import { isShare, LIVE_VERSIONS, shareVersionsOf } from '../tree/links.sql.js';
import type { IdPool } from './id-pool.js';
import { FLUSH, type LockedStorage, type Outcome } from './writing.sql.js';

export interface WritingTools {
  readonly names: NameValidator;
  readonly nodeIds: IdPool;
  readonly contentIds: IdPool;
  readonly retention: Retention;
}

/** Bookkeeping that the changes of a batch gather, to be written once for all of them. */
export interface Gathering {
  write(): Promise<void>;
}

type GatheringKind<T extends Gathering> = new (transaction: Transaction) => T;

interface JournalEntry extends Record<string, unknown> {
  readonly path: string;
  readonly oldPath: string;
}

type NodeFields = Omit<NodeRow, 'id' | 'parentId' | 'name' | 'isFolder'>;

/**
 * The changes of one batch to one locked storage. New and changed nodes gather in memory, where later
 * changes of the batch see them, and are written together; so each ancestor is updated once.
 *
 * A change is planned against it as a mere `Tree`, and only its plan is given the means to write.
 */
export class Transaction extends Tree {
  declare readonly sql: Sql;
  declare storage: StorageRow;
  declare windows: readonly Window[];
  closed: boolean;
  /** The other storage of a change across two. */
  partner: Transaction | undefined;
  private readonly confirmed = new Set<string>();

  private sequence: number;
  private readonly firstSequence: number;
  private journal: JournalEntry[] = [];
  private contents: { id: number; size: number; blobKey?: string; sealed?: boolean }[] = [];
  private released: number[] = [];
  private readonly added = new Set<NodeRow>();
  private readonly changed = new Set<NodeRow>();
  private readonly gatherings: Gathering[] = [];

  /** `now` is in Unix seconds. `caller` is whoever made the change that is being applied. */
  constructor(
    sql: Sql,
    storage: LockedStorage,
    readonly now: number,
    public caller: Caller,
    private readonly tools: WritingTools,
  ) {
    super(sql, storage, []);
    this.firstSequence = this.sequence = storage.sequence;
    this.closed = storage.closed;
  }

  get retention(): Retention {
    return this.tools.retention;
  }

  override get destination(): Transaction {
    return this.partner ?? this;
  }

  get hasJournalEntries(): boolean {
    return this.sequence > this.firstSequence;
  }

  /** Turns to the next change of the batch. */
  begin(caller: Caller, windows: readonly Window[]): void {
    this.caller = caller;
    this.partner?.begin(caller, windows);
    this.windows =
      windows.length > 0
        ? windows.filter(({ storageId }) => storageId === this.storage.storageId)
        : [wholeStorage(this.storage)];
  }

  /** Shares change under the storage's lock, so one that holds here holds until the commit. */
  async confirmShares(): Promise<void> {
    for (const { link, rootId } of this.windows) {
      if (!isShare(link) || this.confirmed.has(link.version)) continue;
      const versions = shareVersionsOf(link);
      if ((await this.sql.all(LIVE_VERSIONS, rootId, versions)).length < versions.length)
        throw new DavitError('unavailable', 'The share has changed just now. Try again.');
      this.confirmed.add(link.version);
    }
    await this.partner?.confirmShares();
  }

  /** Without `blob`, the caller attaches the blobs. */
  async addContent(size: number, blob?: BlobRow): Promise<number> {
    const id = await this.tools.contentIds.take(this.sql);
    this.contents.push({ id, size, blobKey: blob?.key, sealed: blob?.sealed });
    return id;
  }

  async addNode(
    parent: NodeRow,
    name: string,
    isFolder: boolean,
    fields: Partial<NodeFields>,
  ): Promise<NodeRow> {
    const id = await this.tools.nodeIds.take(this.sql);
    // Field by field, since a spread makes a slow object and a scan adds thousands.
    const node: NodeRow = {
      id,
      parentId: parent.id,
      name,
      isFolder,
      isLink: fields.isLink ?? false,
      readOnly: fields.readOnly ?? false,
      size: fields.size ?? 0,
      etag: newEtag(),
      mtime: fields.mtime ?? this.now,
      created: fields.created ?? this.now,
      uploaded: this.now,
      checksums: fields.checksums ?? '',
      contentId: fields.contentId ?? null,
      backendName: fields.backendName ?? null,
      backendVersion: fields.backendVersion ?? null,
      backendId: fields.backendId ?? null,
      scanStatus: fields.scanStatus ?? null,
    };
    this.added.add(node);
    this.nodes.set(id, node);
    this.children.set(childKey(parent.id, name), node);
    return node;
  }

  update(node: NodeRow, fields: Partial<NodeFields>): void {
    if (fields.contentId !== undefined && node.contentId !== null) this.released.push(node.contentId);
    Object.assign(node, fields);
    if (!this.added.has(node)) this.changed.add(node);
  }

  /** Brings the node in line with a statement that has moved it. A null parent means that it has left the tree. */
  rehang(node: NodeRow, parentId: number | null, name = node.name): void {
    Object.assign(node, { parentId, name });
  }

  /** Gives each folder a new ETag, and its exact size and mtime. */
  propagate(folders: readonly NodeRow[], growth: number): void {
    for (const folder of folders) {
      this.update(folder, {
        etag: newEtag(),
        size: folder.size + growth,
        mtime: Math.max(folder.mtime, this.now),
      });
    }
  }

  /** `source` is where a moved node was, with the name that it had. A link goes by its target's id, and is hidden from those who share its folder. */
  record(kind: ChangeKind, place: OccupiedPlace, source?: OccupiedPlace, targetId?: number): void {
    const { node } = place;
    this.journal.push({
      sequence: ++this.sequence,
      kind,
      nodeId: targetId ?? node.id,
      isFolder: node.isFolder,
      path: formatPath(storagePathOf(place)),
      oldPath: source ? formatPath(storagePathOf(source)) : '',
      above: node.isLink ? [] : place.above.map(({ id }) => id),
      oldAbove: source && !node.isLink ? source.above.map(({ id }) => id) : [],
      etag: node.etag,
      size: node.size,
      actorKey: this.caller.userKey,
    });
  }

  /** Runs a statement at once, after the new rows that it may refer to. */
  async write<Values extends unknown[]>(
    query: Statement<Values, unknown>,
    ...values: NoInfer<Values>
  ): Promise<void> {
    if (this.added.size > 0 || this.contents.length > 0) await this.flushNodes();
    await this.sql.run(query, ...values);
  }

  /** Like `write`, for a statement that changes what is where. */
  async reshape<Values extends unknown[]>(
    query: Statement<Values, unknown>,
    ...values: NoInfer<Values>
  ): Promise<void> {
    await this.write(query, ...values);
    this.children.clear();
    this.links = undefined;
    this.confirmed.clear();
  }

  override propertiesOf(node: NodeRow): Promise<StoredProperty[]> {
    return this.added.has(node) ? Promise.resolve([]) : super.propertiesOf(node);
  }

  override async current(): Promise<ReadOnlySql> {
    await this.flushNodes();
    return this.sql;
  }

  /** Brings the nodes in the database up to date, for a statement that reads them. */
  async flushNodes(): Promise<void> {
    if (this.added.size + this.changed.size + this.contents.length > 0) await this.flush([], 0, []);
  }

  /** The same, for a statement that reads only the nodes for which `matters` holds. */
  async flushNodesIf(matters: (node: NodeRow) => boolean): Promise<void> {
    if ([...this.added].some(matters) || [...this.changed].some(matters)) await this.flushNodes();
  }

  /** Brings the journal and the nodes up to date, if a change that is still in memory touched a path that `matters`. */
  async flushJournalIf(matters: (path: string) => boolean): Promise<void> {
    if (!this.journal.some(({ path, oldPath }) => matters(path) || (oldPath !== '' && matters(oldPath))))
      return;
    await this.flush(this.journal, this.sequence, []);
    this.journal = [];
  }

  /** The batch's one gathering of that kind. */
  gathering<T extends Gathering>(Kind: GatheringKind<T>): T {
    const gathering = this.gatherings.find((each): each is T => each instanceof Kind) ?? new Kind(this);
    if (!this.gatherings.includes(gathering)) this.gatherings.push(gathering);
    return gathering;
  }

  async finish(outcomes: readonly Outcome[]): Promise<void> {
    for (const gathering of this.gatherings) await gathering.write();
    await this.flush(this.journal, this.sequence, outcomes);
  }

  private async flush(
    journal: readonly JournalEntry[],
    sequence: number,
    outcomes: readonly Outcome[],
  ): Promise<void> {
    const changed = [...this.changed];
    await this.sql.run(
      FLUSH,
      this.storage.storageId,
      JSON.stringify(this.contents),
      JSON.stringify([...this.added]),
      JSON.stringify(changed),
      changed.map(({ id }) => id),
      this.released,
      JSON.stringify(journal),
      this.root.etag,
      sequence,
      JSON.stringify(outcomes),
    );
    this.contents = [];
    this.released = [];
    this.added.clear();
    this.changed.clear();
  }
}
