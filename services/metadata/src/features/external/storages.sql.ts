import { statement } from '@davit/database';

export const SAVE_MOUNT_POINT = statement<
  [
    id: string,
    audience: string,
    path: string[],
    identity: string,
    permissions: number,
    rank: number,
    offline: boolean,
    needsLogin: boolean,
    pollSeconds: number,
  ]
>(
  'save-mount-point',
  `INSERT INTO grants AS g (id, audience, path, identity, permissions, rank, offline, needs_login, poll_seconds) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
   ON CONFLICT (id) DO UPDATE SET audience = $2, path = $3, identity = $4, permissions = $5, rank = $6, offline = $7, needs_login = $8, poll_seconds = $9,
     version = CASE WHEN (g.audience, g.path, g.identity, g.permissions, g.rank) = ($2, $3, $4, $5, $6) THEN g.version ELSE excluded.version END`,
);

export const DROP_GRANT = statement<[id: string], { audience: string }, 'writes'>(
  'drop-grant',
  'DELETE FROM grants WHERE id = $1 RETURNING audience',
);

/** After a mount has changed, each of its storages gets a mount that still leads to it, if any does, and another chance. */
export const REASSIGN_STORAGES = statement<[mountId: string]>(
  'reassign-storages',
  `UPDATE external_storages e SET retry_at = now(), poll_at = now(),
     mount_id = (SELECT id FROM grants WHERE replace(identity, '$user', e.user_id) = e.identity ORDER BY offline, id <> $1 LIMIT 1)
   WHERE mount_id = $1 OR mount_id IS NULL`,
);

/** A day leaves time to mount it again and find the same ids. */
export const TAKE_UNMOUNTED = statement<[], { storageId: number }, 'writes'>(
  'take-unmounted',
  `UPDATE external_storages SET identity = 'unmounted:' || storage_id WHERE mount_id IS NULL AND retry_at < now() - interval '1 day'
   RETURNING storage_id AS "storageId"`,
);

export const FORGET_EXTERNAL = statement<[storageId: number]>(
  'forget-external',
  'DELETE FROM external_storages WHERE storage_id = $1',
);

export const EXTERNAL_STORAGES = statement<
  [mountId: string | null],
  { storageId: number; mountId: string; userId: string; problem: string }
>(
  'external-storages',
  `SELECT e.storage_id AS "storageId", g.id AS "mountId", e.user_id AS "userId", e.problem
   FROM external_storages e JOIN grants g ON g.id = coalesce($1, e.mount_id) AND replace(g.identity, '$user', e.user_id) = e.identity`,
);

/** The wait doubles from a second up to five minutes. Faults that come during a wait do not lengthen it. */
export const GO_OFFLINE = statement<[storageId: number, problem: string]>(
  'go-offline',
  `UPDATE external_storages SET problem = $2, failures = failures + 1, retry_at = now() + make_interval(secs => least(300, 2 ^ least(failures, 9)))
   WHERE storage_id = $1 AND (problem = '' OR retry_at <= now())`,
);

export const CONFIRM_EMPTY = statement<[storageIds: number[]]>(
  'confirm-empty',
  `UPDATE external_storages SET may_be_empty_till = now() + interval '1 minute', retry_at = now() WHERE storage_id = ANY ($1) AND problem <> ''`,
);
