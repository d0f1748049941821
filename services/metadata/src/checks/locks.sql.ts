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
