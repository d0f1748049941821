import { create, type MessageInitShape } from '@bufbuild/protobuf';
import {
  type Found,
  FoundSchema,
  type ListTrashRequest,
  type Node,
  READ,
  type ReadTrashRequest,
  type ReadTrashResponseSchema,
  required,
  type TrashEntry,
  TrashEntrySchema,
} from '@davit/contracts';
import { statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import { parsePath } from '@davit/paths';
import { Guard } from '../../checks/guard.js';
import { checkRoom, roomAt } from '../../checks/quota.js';
import type { Situation } from '../../checks/situation.js';
import { REATTACH } from '../../edits/edits.sql.js';
import { planRoom } from '../../edits/make-room.js';
import { relocate } from '../../edits/relocate.js';
import { childrenOf } from '../../tree/children.sql.js';
import { folderOf } from '../../tree/place.js';
import { toNode } from '../../tree/present.js';
import { type ListedRow, NODE_COLUMNS, type NodeRow, type StorageRow } from '../../tree/rows.js';
import { type Tree, wholeStorage } from '../../tree/tree.js';
import { OPEN_WINDOW } from '../../tree/tree.sql.js';
import type { Nothing, Plan } from '../../writing/plan.js';

const PAGE = 1000;

interface TrashRow extends NodeRow {
  readonly trashId: number;
  readonly oldParentId: number | null;
  readonly path: string;
  readonly deleted: number;
  readonly expires: number;
  readonly deletedBy: string;
}

/** By the clock and not the transaction's time: the purge may have begun since that. */
const ENTRIES = `SELECT ${NODE_COLUMNS}, d.trash_id AS "trashId", d.parent_id AS "oldParentId", d.path, d.deleted_by AS "deletedBy",
    floor(extract(epoch FROM d.detached_at))::bigint AS deleted, extract(epoch FROM d.purge_at)::bigint AS expires
  FROM detached d, LATERAL (SELECT * FROM nodes WHERE id = d.node_id LIMIT 1) n WHERE d.storage_id = $1 AND d.purge_at > clock_timestamp()`;

const ENTRIES_BEFORE = statement<[storageId: number, before: number, limit: number], TrashRow>(
  'trash-entries',
  `${ENTRIES} AND d.trash_id < $2 ORDER BY d.trash_id DESC LIMIT $3`,
);
const ENTRY = statement<[storageId: number, trashId: number], TrashRow>(
  'trash-entry',
  `${ENTRIES} AND d.trash_id = $2`,
);
const LOCK_ENTRY = statement<[trashId: number], object>(
  'lock-trash-entry',
  'SELECT FROM detached WHERE trash_id = $1 FOR UPDATE',
);

const PURGE = statement<[storageId: number, least: number, most: number]>(
  'purge-trash',
  'UPDATE detached SET trash_id = NULL, purge_at = now() WHERE storage_id = $1 AND trash_id BETWEEN $2 AND $3',
);

export async function listTrash(
  { sql, storage }: Tree,
  { before, limit }: ListTrashRequest,
): Promise<TrashEntry[]> {
  return (
    await sql.all(ENTRIES_BEFORE, storage.storageId, before || Number.MAX_SAFE_INTEGER, Math.min(limit, PAGE))
  ).map((row) => toEntry(storage, row));
}

export async function readTrash(
  home: Tree,
  { id, inside, after }: ReadTrashRequest,
): Promise<MessageInitShape<typeof ReadTrashResponseSchema>> {
  const { sql, storage } = home;
  const entry = await findEntry(home, id);
  const row = (await sql.all(OPEN_WINDOW, entry.id, inside, true))[inside.length];
  if (!row) throw noSuchEntry();
  const rows = after === undefined ? [] : await childrenOf(sql, row.id, after, PAGE, false);
  return {
    entry: toEntry(storage, entry),
    node: asTrashed(storage, row),
    blobs: row.blobs ?? [],
    children: rows.map((child) => asTrashed(storage, child)),
    next: rows[PAGE - 1]?.name,
  };
}

/** Changes one row, so everything below it has its id, its versions and its shares again. */
export async function planTrashRestore(situation: Situation, id: number): Promise<Plan<{ file: Found }>> {
  const { tree } = situation;
  await tree.sql.all(LOCK_ENTRY, id);
  const entry = await findEntry({ sql: await tree.current(), storage: tree.storage }, id);
  const node = required(tree.absorb([entry])[0]);
  checkRoom(roomAt(tree, { ...(await tree.find([])), node: undefined }), node.size);
  const oldParent = entry.oldParentId === null ? undefined : await tree.placeOfId(entry.oldParentId);
  const folder = oldParent?.path ?? parsePath(entry.path).slice(0, -1);
  const path = [...folder, node.name];
  const nearest = await tree.tryLocate(path);
  const guard = new Guard(situation, undefined);
  if (nearest)
    await guard.checkWrite(nearest.parent?.isFolder ? folderOf(nearest) : { ...nearest, node: undefined });
  const makeRoom = await planRoom(tree, { path, isFolder: node.isFolder });

  return async (transaction) => {
    const target = await makeRoom(transaction);
    await transaction.write(REATTACH, node.id);
    await relocate(transaction, node, undefined, target);
    const file = { node: toNode(target.window, node), path: [...target.path], parentId: node.parentId ?? 0 };
    return { file: create(FoundSchema, file) };
  };
}

export async function planPurge({ tree }: Situation, id: number | undefined): Promise<Plan<Nothing>> {
  if (id !== undefined) await findEntry(tree, id);
  return (transaction) =>
    transaction.write(PURGE, tree.storage.storageId, id ?? 0, id ?? Number.MAX_SAFE_INTEGER).then(() => ({}));
}

async function findEntry({ sql, storage }: Pick<Tree, 'sql' | 'storage'>, id: number): Promise<TrashRow> {
  const entry = await sql.first(ENTRY, storage.storageId, id);
  if (!entry) throw noSuchEntry();
  return entry;
}

function asTrashed(storage: StorageRow, row: ListedRow): Node {
  return { ...toNode(wholeStorage(storage), row), permissions: READ };
}

function toEntry(storage: StorageRow, row: TrashRow): TrashEntry {
  const { trashId: id, path, deleted, expires, deletedBy } = row;
  return create(TrashEntrySchema, { id, node: asTrashed(storage, row), path, deleted, expires, deletedBy });
}

function noSuchEntry(): DavitError {
  return new DavitError('not-found', 'This is not in your trash.');
}
