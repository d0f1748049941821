import { SHARE_TYPES } from '@davit/contracts';
import { statement } from '@davit/database';

/** Holds for a row `s` of `shares` that is for a user, by the parameters with their audiences and their key. */
export function receivedBy(audiences: string, userKey: string): string {
  return `s.audience = ANY (${audiences}) AND s.sharer_key <> ${userKey}
    AND NOT EXISTS (SELECT FROM opt_outs WHERE share_id = s.id AND user_key = ${userKey})`;
}

export const SHARED_SINCE = statement<[audiences: string[], userKey: string], { id: number; since: number }>(
  'shared-since',
  `SELECT node_id AS id, min(since) AS since FROM shares s WHERE ${receivedBy('$1', '$2')} GROUP BY node_id`,
);

/** Of a node all, or only one. A share for the user alone ends, and one for a group goes on without them. */
export const LEAVE_SHARES = statement<
  [audiences: string[], userKey: string, nodeId: number, shareId: number | null]
>(
  'leave-shares',
  `WITH left_ AS (SELECT id, type FROM shares s WHERE node_id = $3 AND id = coalesce($4, id) AND ${receivedBy('$1', '$2')}),
   opted AS (INSERT INTO opt_outs (share_id, user_key) SELECT id, $2 FROM left_ WHERE type = ${SHARE_TYPES.group})
   DELETE FROM shares WHERE id = ANY (ARRAY(SELECT id FROM left_ WHERE type = ${SHARE_TYPES.user})) OR parent_id = ANY (ARRAY(SELECT id FROM left_)) AND sharer_key = $2`,
);

/** What a user has shared on, and no longer has themselves. */
export const END_BASELESS_SHARES = statement<
  [audiences: string[], userKey: string, mountIds: (string | null)[] | null]
>(
  'end-baseless-shares',
  `DELETE FROM shares own WHERE sharer_key = $2 AND CASE WHEN parent_id IS NULL THEN mount_id IS NOT NULL AND coalesce(mount_id <> ALL ($3), NOT EXISTS (SELECT FROM grants WHERE id = own.mount_id AND audience = ANY ($1)))
     ELSE NOT EXISTS (SELECT FROM shares s WHERE s.id = own.parent_id AND ${receivedBy('$1', '$2')}) END`,
);
