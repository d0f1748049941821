import { statement } from '@davit/database';
import { enqueue } from '../../edits/scan-queue.sql.js';
import { STORAGE_COLUMNS, type StorageRow } from '../../tree/rows.js';

const LEASE = `now() + interval '15 seconds'`;
/** So that one slow backend cannot take up all of a scanner. */
const FOLDERS_PER_STORAGE = 12;

export const ENQUEUE = statement<[nodeIds: number[], deep: boolean]>(
  'enqueue',
  enqueue('SELECT unnest($1::bigint[]) AS id, $2::boolean AS deep'),
);

export const ENQUEUE_ROOTS = statement<[storageIds: number[], deep: boolean]>(
  'enqueue-roots',
  enqueue('SELECT root_id AS id, $2::boolean AS deep FROM storages WHERE id = ANY ($1)'),
);

export const ENQUEUE_UNSCANNED = statement<[storageIds: number[]]>(
  'enqueue-unscanned',
  enqueue(
    'SELECT id, false AS deep FROM nodes WHERE storage_id = ANY ($1) AND scan_status < 3 AND scan_status < 2',
  ),
);

/** For each path, the folder that holds it. Where the cache has only a folder further up, all below that one. */
export const ENQUEUE_AROUND = statement<[storageId: number, paths: string[], backendIds: string[]]>(
  'enqueue-around',
  `WITH RECURSIVE walk AS (
     SELECT path, root_id AS id, string_to_array(path, '/') AS rest FROM storages, unnest($2::text[]) path WHERE id = $1
     UNION ALL
     SELECT path, child.id, rest[2:] FROM walk, LATERAL (SELECT id FROM nodes WHERE parent_id = walk.id AND name = rest[1] AND is_folder LIMIT 1) child
     WHERE cardinality(rest) > 1
   ), named AS (SELECT id, parent_id FROM nodes WHERE storage_id = $1 AND backend_id = ANY ($3) AND backend_id IS NOT NULL)
   ${enqueue(`(SELECT DISTINCT ON (path) id, cardinality(rest) > 1 AS deep FROM walk ORDER BY path, cardinality(rest))
     UNION ALL SELECT unnest(ARRAY[id, parent_id]), false FROM named`)}`,
);

/** A poll begins when the one before has ended. An offline storage is probed by listing its root. */
export const ENQUEUE_DUE = statement<[]>(
  'enqueue-due',
  `WITH due AS (
     UPDATE external_storages e SET poll_at = now() + make_interval(secs => g.poll_seconds) FROM grants g
     WHERE g.id = e.mount_id AND NOT g.needs_login AND NOT g.offline AND e.poll_at <= now()
       AND NOT EXISTS (SELECT FROM scan_queue WHERE storage_id = e.storage_id AND problem = '')
     RETURNING e.storage_id, true AS deep
   ), probed AS (
     SELECT storage_id, true AS deep FROM external_storages e WHERE problem <> '' AND retry_at <= now() AND mount_id IS NOT NULL
       AND NOT EXISTS (SELECT FROM scan_queue WHERE node_id = (SELECT root_id FROM storages WHERE id = e.storage_id) AND problem = '')
   ) ${enqueue('SELECT (SELECT root_id FROM storages WHERE id = storage_id) AS id, deep FROM (TABLE due UNION TABLE probed) wanted')}`,
);

export interface ClaimRow extends StorageRow {
  readonly nodeId: number;
  readonly deep: boolean;
  readonly requests: number;
  readonly sequence: number;
  readonly mountId: string;
  readonly userId: string;
}

function lease(nodeIds: string): string {
  return `UPDATE scan_queue q SET leased_until = ${LEASE} FROM external_storages e, storages s
    WHERE q.node_id = ANY (ARRAY(${nodeIds})) AND q.leased_until <= now() AND e.storage_id = q.storage_id AND s.id = q.storage_id AND e.mount_id IS NOT NULL
    RETURNING q.node_id AS "nodeId", q.deep, q.requests, s.sequence, ${STORAGE_COLUMNS}, e.mount_id AS "mountId", e.user_id AS "userId"`;
}

/** The newest first: that is depth first, which keeps the queue short. */
export const CLAIM = statement<[limit: number], ClaimRow, 'writes'>(
  'claim-folders',
  `WITH RECURSIVE busy AS (
     SELECT min(storage_id) AS id FROM scan_queue
     UNION ALL
     SELECT (SELECT min(storage_id) FROM scan_queue WHERE storage_id > busy.id) FROM busy WHERE id IS NOT NULL
   ) ${lease(`
     SELECT next.node_id FROM busy
     JOIN external_storages e ON e.storage_id = busy.id AND e.retry_at <= now()
     JOIN grants g ON g.id = e.mount_id AND NOT g.needs_login AND NOT g.offline,
     LATERAL (
       SELECT node_id, leased_until FROM scan_queue WHERE storage_id = busy.id AND retry_at <= now()
         AND (e.problem = '' OR node_id = (SELECT root_id FROM storages WHERE id = busy.id))
       ORDER BY node_id DESC LIMIT ${FOLDERS_PER_STORAGE}
     ) next WHERE next.leased_until <= now() ORDER BY random() LIMIT $1`)}`,
);

export const CLAIM_ONE = statement<[nodeId: number], ClaimRow, 'writes'>(
  'claim-folder',
  lease('SELECT $1::bigint'),
);

export const RENEW_LEASES = statement<[nodeIds: number[]]>(
  'renew-leases',
  `UPDATE scan_queue SET leased_until = ${LEASE} WHERE node_id = ANY ($1) AND leased_until > now()`,
);

/** A folder that was queued again meanwhile stays, as does one for which `requests` is zero. */
export const DEQUEUE = statement<[nodeIds: number[], requests: number[]]>(
  'dequeue',
  `WITH again AS (
     UPDATE scan_queue SET leased_until = now() - interval '1 second'
     WHERE node_id = ANY ($1::bigint[]) AND requests <> ($2::bigint[])[array_position($1, node_id)]
   ) DELETE FROM scan_queue WHERE node_id = ANY ($1) AND requests = $2[array_position($1, node_id)]`,
);

export const POSTPONE = statement<[nodeId: number, problem: string]>(
  'postpone-folder',
  `UPDATE scan_queue SET leased_until = now(), problem = $2, failures = failures + 1, retry_at = now() + make_interval(secs => least(3600, 2 ^ least(failures, 12)))
   WHERE node_id = $1`,
);

const CHOSEN = '(cardinality($1::bigint[]) = 0 OR e.storage_id = ANY ($1))';

export const PROGRESS = statement<
  [storageIds: number[]],
  { pending: number; folders: number; entries: number; changes: number }
>(
  'scan-progress',
  `SELECT coalesce(sum(folders), 0)::bigint AS folders, coalesce(sum(entries), 0)::bigint AS entries, coalesce(sum(changes), 0)::bigint AS changes,
     coalesce(sum((SELECT count(*) FROM scan_queue WHERE storage_id = e.storage_id AND problem = ''))
       FILTER (WHERE NOT g.needs_login AND NOT g.offline AND (e.problem = '' OR e.retry_at <= now())), 0)::bigint AS pending
   FROM external_storages e JOIN grants g ON g.id = e.mount_id WHERE ${CHOSEN}`,
);

const MOUNT_POINT = `'/' || array_to_string(g.path, '/') || CASE WHEN e.user_id = '' THEN '' ELSE ' (' || e.user_id || ')' END`;

export const FAILURES = statement<[storageIds: number[]], { name: string; problem: string }>(
  'scan-failures',
  `SELECT ${MOUNT_POINT} AS name, found.problem FROM external_storages e JOIN grants g ON g.id = e.mount_id, LATERAL (
     SELECT e.problem WHERE e.problem <> ''
     UNION SELECT 'an administrator has taken it offline' WHERE g.offline
     UNION (SELECT (SELECT name FROM nodes WHERE id = node_id) || ': ' || problem FROM scan_queue WHERE storage_id = e.storage_id AND problem <> '' AND e.problem = '' LIMIT 100)
   ) found WHERE ${CHOSEN} AND NOT g.needs_login LIMIT 100`,
);

export const SKIPPED = statement<[storageIds: number[]], { name: string; problem: string }>(
  'skipped-items',
  `SELECT ${MOUNT_POINT} || i.path AS name, i.problem FROM external_storages e JOIN grants g ON g.id = e.mount_id JOIN skipped_items i USING (storage_id)
   WHERE ${CHOSEN} ORDER BY 1 LIMIT 100`,
);

export const RETRY_NOW = statement<[storageIds: number[]]>(
  'retry-now',
  'UPDATE external_storages SET retry_at = now() WHERE storage_id = ANY ($1)',
);
