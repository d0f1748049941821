import { statement } from '@davit/database';

/** Shares follow their node, and come back with it from the trash. */
export const MOVE = statement<[nodeId: number, parentId: number, name: string, above: number[]]>(
  'move',
  `WITH shared AS (
     UPDATE shares SET chain = $4::bigint[] || chain[array_position(chain, $1::bigint):], suspended = false WHERE chain @> ARRAY[$1::bigint]
   )
   UPDATE nodes SET parent_id = $2, name = $3 WHERE id = $1`,
);

/** A reshare ends when its node leaves the share that it was made through. */
export const END_ESCAPED_RESHARES = statement<[nodeId: number]>(
  'end-escaped-reshares',
  `DELETE FROM shares s WHERE chain @> ARRAY[$1::bigint] AND NOT chain @> ARRAY[(SELECT node_id FROM shares WHERE id = s.parent_id)] AND parent_id IS NOT NULL`,
);

export const REATTACH = statement<[nodeId: number]>('reattach', 'DELETE FROM detached WHERE node_id = $1');

export const DROP_LOCKS = statement<[storageId: number, tokens: string[]]>(
  'drop-locks',
  `WITH dropped AS (DELETE FROM locks WHERE token = ANY ($2))
   UPDATE storages SET locked_until = (SELECT max(expires_at) FROM locks WHERE storage_id = $1 AND token <> ALL ($2))
   WHERE id = $1`,
);

export const HAND_OVER_LOCKS = statement<[fromNodeId: number, toNodeId: number]>(
  'hand-over-locks',
  'UPDATE locks SET node_id = $2 WHERE node_id = $1',
);
