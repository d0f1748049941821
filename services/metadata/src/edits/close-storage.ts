import { ChangeKind } from '@davit/contracts';
import { statement } from '@davit/database';
import type { Transaction } from '../writing/transaction.js';

const CLOSE_STORAGE = statement<[storageId: number, rootId: number]>(
  'close-storage',
  `WITH tops AS (UPDATE nodes SET parent_id = NULL WHERE parent_id = $2 RETURNING id, name),
   detach AS (INSERT INTO detached (node_id, storage_id, path) SELECT id, $1, '/' || name FROM tops),
   empty_trash AS (UPDATE detached SET trash_id = NULL, purge_at = now() WHERE storage_id = $1),
   owner AS (SELECT owner_key AS key FROM storages WHERE id = $1),
   unshare AS (
     DELETE FROM shares WHERE chain @> ARRAY[$2::bigint] OR sharer_key = (TABLE owner) OR audience = 'key:' || (TABLE owner)
   ),
   unmark AS (DELETE FROM favorites WHERE user_key = (TABLE owner)),
   expire AS (UPDATE uploads SET expires_at = now() WHERE storage_id = $1),
   unlink AS (DELETE FROM links WHERE home_id = $1),
   unqueue AS (DELETE FROM scan_queue WHERE storage_id = $1)
   UPDATE storages SET closed = true WHERE id = $1`,
);

/** Leaves an empty, closed storage, so that a request still on its way cannot make a home anew. */
export async function closeStorage(transaction: Transaction): Promise<void> {
  const place = await transaction.find([]);
  await transaction.reshape(CLOSE_STORAGE, transaction.storage.storageId, place.node.id);
  transaction.propagate([place.node], -place.node.size);
  transaction.record(ChangeKind.REMOVED, place);
  transaction.closed = true;
}
