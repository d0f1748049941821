import { NEW_ETAG_SQL, statement } from '@davit/database';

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

const BELOW = `below AS (
  SELECT id, is_folder FROM nodes WHERE parent_id = $1
  UNION ALL
  SELECT child.* FROM below, LATERAL (SELECT id, is_folder FROM nodes WHERE parent_id = below.id OFFSET 0) child WHERE below.is_folder
)`;

export const COUNT_BELOW = statement<[folderId: number, limit: number], { count: number }>(
  'count-below',
  `WITH RECURSIVE ${BELOW} SELECT count(*) FROM (SELECT FROM below LIMIT $2) counted`,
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
