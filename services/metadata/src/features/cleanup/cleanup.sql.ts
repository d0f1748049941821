import { CONTENT_IS_UNUSED, statement } from '@davit/database';

export const TAKE_DETACHED = statement<[limit: number], { id: number }>(
  'take-detached',
  'SELECT node_id AS id FROM detached WHERE purge_at <= now() ORDER BY purge_at LIMIT $1 FOR UPDATE SKIP LOCKED',
);

/** Deletes files, and makes each folder a detached subtree of its own, so that every step is small. */
export const PURGE_CHILDREN = statement<[topIds: number[], limit: number]>(
  'purge-children',
  `WITH children AS (SELECT id, is_folder FROM nodes WHERE parent_id = ANY ($1) LIMIT $2),
   files AS (DELETE FROM nodes WHERE id = ANY (ARRAY(SELECT id FROM children WHERE NOT is_folder)) RETURNING content_id),
   released AS (INSERT INTO released_contents (content_id) SELECT content_id FROM files WHERE content_id IS NOT NULL),
   folders AS (
     UPDATE nodes SET parent_id = NULL WHERE id = ANY (ARRAY(SELECT id FROM children WHERE is_folder)) RETURNING id, storage_id
   )
   INSERT INTO detached (node_id, storage_id, path) SELECT id, storage_id, '' FROM folders`,
);

export const PURGE_CHILDLESS = statement<[topIds: number[]]>(
  'purge-childless',
  `WITH purged AS (
     DELETE FROM nodes n WHERE id = ANY ($1) AND NOT EXISTS (SELECT FROM nodes WHERE parent_id = n.id OFFSET 0)
     RETURNING content_id
   )
   INSERT INTO released_contents (content_id) SELECT content_id FROM purged WHERE content_id IS NOT NULL`,
);

/**
 * Starts the grace period of the blobs of contents that no node points to. A new reference is only ever
 * copied from a live one, and the foreign key would fail this statement if one came anyway.
 */
export const DROP_RELEASED_CONTENTS = statement<[limit: number], { count: number }, 'writes'>(
  'drop-released-contents',
  `WITH taken AS (
     DELETE FROM released_contents
     WHERE id = ANY (ARRAY(SELECT id FROM released_contents ORDER BY id LIMIT $1 FOR UPDATE SKIP LOCKED))
     RETURNING content_id
   ), dropped AS (
     DELETE FROM contents c WHERE id = ANY (ARRAY(SELECT content_id FROM taken))
       AND ${CONTENT_IS_UNUSED}
     RETURNING id
   ), freed AS (
     UPDATE blobs SET content_id = NULL, position = NULL, unreferenced_since = now()
     WHERE content_id = ANY (ARRAY(SELECT id FROM dropped))
   )
   SELECT count(*) FROM taken`,
);

export const TAKE_EXPIRED_UPLOADS = statement<[limit: number], { id: number }>(
  'take-expired-uploads',
  'SELECT id FROM uploads WHERE expires_at <= now() LIMIT $1 FOR UPDATE SKIP LOCKED',
);

export const DROP_EXPIRED_LOCKS = statement<[limit: number]>(
  'drop-expired-locks',
  `DELETE FROM locks WHERE token = ANY (ARRAY(SELECT token FROM locks WHERE expires_at <= now() LIMIT $1 FOR UPDATE SKIP LOCKED))`,
);

export const DROP_OUTCOMES = statement<[beforeChangeId: string, limit: number]>(
  'drop-outcomes',
  `DELETE FROM outcomes WHERE change_id = ANY (ARRAY(
     SELECT change_id FROM outcomes WHERE change_id < $1 ORDER BY change_id LIMIT $2 FOR UPDATE SKIP LOCKED
   ))`,
);

export const DROP_JOURNAL_ENTRIES = statement<[retentionMs: number, limit: number]>(
  'drop-journal-entries',
  `DELETE FROM journal WHERE ctid = ANY (ARRAY(
     SELECT ctid FROM journal j WHERE at < now() - $1 * interval '1 millisecond'
       AND sequence <= (SELECT published FROM journal_cursors WHERE storage_id = j.storage_id)
     ORDER BY at LIMIT $2 FOR UPDATE SKIP LOCKED
   ))`,
);

/** Takes the row lock that a new reference takes too, so a blob is either referenced or condemned. */
export const CONDEMN_BLOBS = statement<
  [graceMs: number, limit: number, except: string[]],
  { key: string },
  'writes'
>(
  'condemn-blobs',
  `UPDATE blobs SET condemned = true WHERE key = ANY (ARRAY(
     SELECT key FROM blobs WHERE unreferenced_since < now() - $1 * interval '1 millisecond' AND key <> ALL ($3)
     ORDER BY unreferenced_since LIMIT $2 FOR UPDATE SKIP LOCKED
   )) RETURNING key`,
);

export const FORGET_BLOBS = statement<[keys: string[]]>(
  'forget-blobs',
  'DELETE FROM blobs WHERE key = ANY ($1) AND condemned',
);

/** They stay due, but behind all others that are. */
export const REQUEUE_BLOBS = statement<[keys: string[], graceMs: number]>(
  'requeue-blobs',
  `UPDATE blobs SET unreferenced_since = greatest(unreferenced_since, now() - $2 * interval '1 millisecond')
   WHERE key = ANY ($1) AND condemned`,
);

/** Gives a row to the one replica that is to sweep today. */
export const TAKE_SWEEP = statement<[]>(
  'take-sweep',
  `UPDATE instance SET swept_at = now() WHERE swept_at IS NULL OR swept_at < now() - interval '1 day'`,
);

/** Such a blob may be a moment away from its commit. So however short the grace period is, it starts later. */
export const RECORD_STRAY_BLOBS = statement<[keys: string[], sizes: number[]]>(
  'record-stray-blobs',
  `INSERT INTO blobs (key, size, unreferenced_since)
   SELECT key, size, now() + interval '10 minutes' FROM unnest($1::uuid[], $2::bigint[]) AS found(key, size)
   ON CONFLICT DO NOTHING`,
);
