import { ChangeKind, required } from '@davit/contracts';
import { statement } from '@davit/database';
import { formatPath } from '@davit/paths';
import { isOnMount, type OccupiedPlace, storagePathOf } from '../tree/place.js';
import type { NodeRow } from '../tree/rows.js';
import type { Tree } from '../tree/tree.js';
import type { Transaction } from '../writing/transaction.js';

const DETACH = statement<
  [nodeId: number, path: string, keepSeconds: number, trashedFrom: number | null, deletedBy: string]
>(
  'detach',
  `WITH top AS (UPDATE nodes SET parent_id = NULL WHERE id = $1 RETURNING id, storage_id), unlink AS (DELETE FROM links WHERE node_id = $1),
   suspend AS (UPDATE shares SET suspended = true, chain = chain[array_position(chain, $1::bigint):] WHERE chain @> ARRAY[$1::bigint])
   INSERT INTO detached (node_id, storage_id, path, purge_at, parent_id, deleted_by, trash_id)
   SELECT id, storage_id, $2, now() + make_interval(secs => $3), $4::bigint, $5, CASE WHEN $4 IS NOT NULL THEN nextval('nodes_id_seq') END FROM top`,
);

const UNSETTLE = statement<[homeId: number]>(
  'unsettle',
  `UPDATE storages SET view_stamp = 'stale' WHERE id = $1`,
);

/** What a user deletes or replaces goes to the trash of the home that it is in. */
export async function discard(transaction: Transaction, place: OccupiedPlace): Promise<void> {
  await releaseLinksWithin(transaction, place.node);
  const { retention, storage } = transaction;
  const keeps = retention.trashSeconds > 0 && !place.node.isLink && !isOnMount(place);
  await detach(transaction, place, keeps ? retention.trashSeconds : 0, keeps);
  if (keeps) retention.noteGrowth(storage.storageId);
}

/** Shares that the home's owner keeps in a folder do not go with it. They come back at the top of the home. */
export async function releaseLinksWithin(transaction: Transaction, folder: NodeRow): Promise<void> {
  for (const { nodeId } of folder.isLink ? [] : await transaction.linksWithin(folder)) {
    await detach(transaction, required(await transaction.placeOfId(nodeId)));
    await transaction.write(UNSETTLE, transaction.storage.storageId);
  }
}

/** Takes a node out of the tree by changing its one row. After `keepSeconds`, a background job purges what hangs below it. */
export async function detach(
  transaction: Transaction,
  place: OccupiedPlace,
  keepSeconds = 0,
  toTrash = false,
): Promise<void> {
  const { node } = place;
  const targetId = await targetIdOf(transaction, node);
  await transaction.reshape(
    DETACH,
    node.id,
    formatPath(storagePathOf(place)),
    keepSeconds,
    toTrash ? node.parentId : null,
    transaction.caller.userId,
  );
  transaction.rehang(node, null);
  transaction.propagate(place.above, -node.size);
  transaction.record(ChangeKind.REMOVED, place, undefined, targetId);
}

export async function targetIdOf(tree: Tree, node: NodeRow): Promise<number | undefined> {
  return node.isLink ? (await tree.linksWithin(node))[0]?.target.id : undefined;
}
