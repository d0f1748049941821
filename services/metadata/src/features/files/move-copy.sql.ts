import { NEW_ETAG_SQL, statement } from '@davit/database';

const BELOW = `below AS (
  SELECT id, is_folder FROM nodes WHERE parent_id = $1
  UNION ALL
  SELECT child.* FROM below, LATERAL (SELECT id, is_folder FROM nodes WHERE parent_id = below.id OFFSET 0) child WHERE below.is_folder
)`;

/** How many nodes are below a folder, up to the limit, and the most levels and bytes that their paths add to its own. */
export const MEASURE_BELOW = statement<
  [folderId: number, limit: number],
  { count: number; depth: number; bytes: number }
>(
  'measure-below',
  `WITH RECURSIVE below AS (
     SELECT id, is_folder, is_link, 1 AS depth, 1 + octet_length(name) AS bytes FROM nodes WHERE parent_id = $1
     UNION ALL
     SELECT child.id, child.is_folder, child.is_link, below.depth + 1, below.bytes + 1 + octet_length(child.name)
     FROM below, LATERAL (SELECT id, is_folder, is_link, name FROM nodes WHERE parent_id = below.id OFFSET 0) child WHERE below.is_folder
   )
   SELECT count(*), coalesce(max(depth) FILTER (WHERE NOT is_link), 0) AS depth, coalesce(max(bytes) FILTER (WHERE NOT is_link), 0) AS bytes
   FROM (SELECT * FROM below LIMIT $2) counted`,
);

/** The new owner has agreed to no share of it. */
export const CHANGE_STORAGE = statement<[nodeId: number, storageId: number]>(
  'change-storage',
  `WITH RECURSIVE ${BELOW}, moved AS (SELECT ARRAY(SELECT id FROM below) || $1::bigint AS ids),
   unshare AS (DELETE FROM shares WHERE chain @> ARRAY[$1::bigint]),
   history AS (UPDATE versions SET storage_id = $2 WHERE node_id = ANY ((TABLE moved)::bigint[]))
   UPDATE nodes SET storage_id = $2 WHERE id = ANY ((TABLE moved)::bigint[])`,
);

export const COPY_PROPERTIES = statement<[fromId: number, toId: number]>(
  'copy-properties',
  'UPDATE nodes SET properties = (SELECT properties FROM nodes WHERE id = $1) WHERE id = $2',
);

export const COPY_BELOW = statement<[fromId: number, toId: number, now: number, storageId: number]>(
  'copy-below',
  `WITH RECURSIVE below AS (
     SELECT n.*, nextval('nodes_id_seq') AS copy_id, $2::bigint AS copy_parent_id FROM nodes n WHERE parent_id = $1
     UNION ALL
     SELECT child.*, nextval('nodes_id_seq'), below.copy_id
     FROM below, LATERAL (SELECT * FROM nodes WHERE parent_id = below.id OFFSET 0) child WHERE below.is_folder
   )
   INSERT INTO nodes (id, storage_id, parent_id, name, is_folder, size, etag, mtime, created, uploaded, content_id, checksums, properties)
   SELECT copy_id, $4, copy_parent_id, name, is_folder, size, ${NEW_ETAG_SQL}, mtime, $3, $3, content_id, checksums, properties
   FROM below WHERE NOT is_link`,
);
