import { statement } from '@davit/database';

export interface LockRow {
  readonly token: string;
  readonly nodeId: number;
  readonly userKey: string;
  readonly exclusive: boolean;
  readonly deep: boolean;
  readonly ownerXml: string;
  readonly secondsLeft: number;
}

const LOCK_COLUMNS = `l.token, l.node_id AS "nodeId", l.user_key AS "userKey", l.exclusive, l.deep,
  l.owner_xml AS "ownerXml", ceil(extract(epoch FROM l.expires_at - now()))::int AS "secondsLeft"`;

export const LOCKS_ON = statement<[nodeIds: number[]], LockRow>(
  'locks-on',
  `SELECT ${LOCK_COLUMNS} FROM locks l WHERE l.node_id = ANY ($1) AND l.expires_at > now() ORDER BY l.token`,
);

/**
 * Climbs from each lock of the storage, so the cost follows the locks and not the size of the folder.
 * `between` holds the folders that lie between the given one and the locked node.
 */
export const LOCKS_BELOW = statement<[storageId: number, folderId: number], LockRow & { between: string[] }>(
  'locks-below',
  `WITH RECURSIVE climb AS (
     SELECT l.token, l.node_id AS id, ARRAY[]::bigint[] AS passed
     FROM locks l WHERE l.storage_id = $1 AND l.node_id <> $2 AND l.expires_at > now()
     UNION ALL
     SELECT climb.token, n.parent_id, climb.passed || climb.id FROM climb, LATERAL (
       SELECT parent_id FROM nodes WHERE id = climb.id LIMIT 1
     ) n WHERE climb.id <> $2
   )
   SELECT ${LOCK_COLUMNS}, climb.passed[2:] AS between FROM climb JOIN locks l USING (token) WHERE climb.id = $2`,
);

export const COUNT_LOCKS = statement<[storageId: number], { count: number }>(
  'count-locks',
  'SELECT count(*) FROM locks WHERE storage_id = $1 AND expires_at > now()',
);

/** Creates a lock, or renews the one that has the token. */
export const SAVE_LOCK = statement<
  [
    token: string,
    storageId: number,
    nodeId: number,
    userKey: string,
    exclusive: boolean,
    deep: boolean,
    ownerXml: string,
    seconds: number,
  ]
>(
  'save-lock',
  `WITH saved AS (
     INSERT INTO locks (token, storage_id, node_id, user_key, exclusive, deep, owner_xml, expires_at)
     VALUES ($1, $2, $3, $4, $5, $6, $7, now() + make_interval(secs => $8))
     ON CONFLICT (token) DO UPDATE SET expires_at = excluded.expires_at RETURNING expires_at
   )
   UPDATE storages SET locked_until = greatest(locked_until, (SELECT expires_at FROM saved)) WHERE id = $2`,
);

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
