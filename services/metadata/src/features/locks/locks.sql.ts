import { statement } from '@davit/database';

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
