import { ERA_SQL, statement, UNFENCED_SQL } from '@davit/database';
import { STORAGE_COLUMNS, type StorageRow } from '../tree/rows.js';

export interface LockedStorage extends StorageRow {
  readonly sequence: number;
  readonly closed: boolean;
  /** Null while nothing may be written. */
  readonly era: string | null;
}

/** Whoever holds this row is the storage's one writer. */
export const LOCK_STORAGE = statement<[storageId: number], LockedStorage>(
  'lock-storage',
  `SELECT ${STORAGE_COLUMNS}, s.sequence, s.closed, CASE WHEN ${UNFENCED_SQL} THEN ${ERA_SQL} END AS era
   FROM storages s WHERE s.id = $1 FOR NO KEY UPDATE`,
);

export interface Outcome {
  readonly changeId: string;
  readonly refused: boolean;
  /** Base64 of the response message, or of a Failure. */
  readonly answer: string;
}

/** The time by the one clock that all replicas share, and the answers that these changes already got. */
export const EARLIER_OUTCOMES = statement<
  [changeIds: string[]],
  { nowMs: number; outcomes: Outcome[] | null }
>(
  'earlier-outcomes',
  `SELECT (extract(epoch FROM clock_timestamp()) * 1000)::bigint AS "nowMs", json_agg(
     json_build_object('changeId', change_id, 'refused', refused, 'answer', encode(answer, 'base64'))
   ) AS outcomes FROM outcomes WHERE change_id = ANY ($1)`,
);

export const RESERVE_IDS = statement<[sequence: string, count: number], { id: number }, 'writes'>(
  'reserve-ids',
  'SELECT nextval($1::regclass) AS id FROM generate_series(1, $2::int)',
);

const NODE_RECORD = `id bigint, "parentId" bigint, name text, "isFolder" boolean, size bigint, etag text,
  mtime bigint, created bigint, uploaded bigint, "contentId" bigint, checksums text, "isLink" boolean,
  "backendName" text, "backendVersion" text, "backendId" text, "readOnly" boolean, "scanStatus" smallint`;

/**
 * Writes all that a transaction holds in memory. The lists are JSON arrays. A blob may be on record as
 * unreferenced already; if its collection has begun, a check constraint fails the statement.
 */
export const FLUSH = statement<
  [
    storageId: number,
    contents: string,
    newNodes: string,
    changedNodes: string,
    changedIds: number[],
    releasedContentIds: number[],
    journal: string,
    rootEtag: string,
    sequence: number,
    outcomes: string,
  ]
>(
  'flush',
  `WITH content AS (SELECT * FROM json_to_recordset($2) AS c(id bigint, size bigint, "blobKey" uuid, sealed boolean)),
   new_contents AS (INSERT INTO contents (id, size) SELECT id, size FROM content),
   new_blobs AS (
     INSERT INTO blobs (key, size, sealed, content_id, position)
     SELECT "blobKey", size, sealed, id, 0 FROM content WHERE "blobKey" IS NOT NULL
     ON CONFLICT (key) DO UPDATE
     SET size = excluded.size, sealed = excluded.sealed, content_id = excluded.content_id, position = 0, unreferenced_since = NULL
   ),
   new_nodes AS (
     INSERT INTO nodes (id, storage_id, parent_id, name, is_folder, size, etag, mtime, created, uploaded, content_id, checksums,
       is_link, backend_name, backend_version, backend_id, read_only, scan_status)
     SELECT id, $1, "parentId", name, "isFolder", size, etag, mtime, created, uploaded, "contentId", checksums,
       "isLink", "backendName", "backendVersion", "backendId", "readOnly", "scanStatus"
     FROM json_to_recordset($3) AS n(${NODE_RECORD})
   ),
   changed_nodes AS (
     UPDATE nodes SET size = n.size, etag = n.etag, mtime = n.mtime, created = n.created, uploaded = n.uploaded,
       content_id = n."contentId", checksums = n.checksums, backend_name = n."backendName",
       backend_version = n."backendVersion", backend_id = n."backendId", read_only = n."readOnly", scan_status = n."scanStatus"
     FROM json_to_recordset($4) AS n(${NODE_RECORD}) WHERE nodes.id = n.id AND nodes.id = ANY ($5)
   ),
   released AS (INSERT INTO released_contents (content_id) SELECT unnest($6::bigint[])),
   entries AS (
     INSERT INTO journal (storage_id, sequence, kind, node_id, is_folder, path, old_path, etag, size, root_etag, actor_key, above, old_above)
     SELECT $1, sequence, kind, "nodeId", "isFolder", path, "oldPath", etag, size, $8, "actorKey", above, "oldAbove"
     FROM json_to_recordset($7) AS e(sequence bigint, kind smallint, "nodeId" bigint, "isFolder" boolean,
       path text, "oldPath" text, etag text, size bigint, "actorKey" uuid, above bigint[], "oldAbove" bigint[])
   ),
   advance AS (UPDATE storages SET sequence = $9 WHERE id = $1 AND sequence < $9)
   INSERT INTO outcomes (change_id, refused, answer)
   SELECT "changeId", refused, decode(answer, 'base64')
   FROM json_to_recordset($10) AS o("changeId" uuid, refused boolean, answer text)`,
);
