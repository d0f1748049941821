import { statement } from '@davit/database';
import { NODE_COLUMNS, type NodeRow } from '../../tree/rows.js';

/** `upTo` is null for no end. */
export const CHILDREN_IN_RANGE = statement<[parentId: number, after: string, upTo: string | null], NodeRow>(
  'children-in-range',
  `SELECT ${NODE_COLUMNS} FROM nodes n WHERE parent_id = $1 AND name > $2 AND name <= coalesce($3, repeat(chr(1114111), 64))`,
);

export const BY_BACKEND_ID = statement<[storageId: number, backendIds: string[]], NodeRow>(
  'by-backend-id',
  `SELECT ${NODE_COLUMNS} FROM nodes n WHERE storage_id = $1 AND backend_id = ANY ($2) AND backend_id IS NOT NULL`,
);

/** What has changed since a claim below the folder, and what was moved or removed at or above it. */
export const TOUCHED_SINCE = statement<
  [storageId: number, sequence: number, folder: string, displacing: number[]],
  { path: string }
>(
  'touched-since',
  `SELECT touched.path FROM journal j, unnest(ARRAY[j.path || '/', nullif(j.old_path, '') || '/']) AS touched(path)
   WHERE j.storage_id = $1 AND j.sequence > $2
     AND CASE WHEN starts_with($3, touched.path) THEN j.kind = ANY ($4) ELSE starts_with(touched.path, $3) END`,
);

export const WITH_INCOMPLETE_CHILD = statement<[storageId: number, folderIds: number[]], { id: number }>(
  'with-incomplete-child',
  `SELECT folder.id FROM unnest($2::bigint[]) folder(id),
     LATERAL (SELECT FROM nodes WHERE storage_id = $1 AND parent_id = folder.id AND scan_status < 3 LIMIT 1) child`,
);

export const MAY_BE_EMPTY = statement<[storageId: number], object>(
  'may-be-empty',
  'SELECT FROM external_storages WHERE storage_id = $1 AND may_be_empty_till > now()',
);

export const SAVE_SKIPPED = statement<
  [storageId: number, folderId: number, paths: string[], problems: string[]]
>(
  'save-skipped',
  `WITH earlier AS (DELETE FROM skipped_items WHERE folder_id = $2)
   INSERT INTO skipped_items (storage_id, folder_id, path, problem) SELECT $1, $2, * FROM unnest($3::text[], $4::text[])`,
);

export const COUNT_SCANNED = statement<
  [storageId: number, folders: number, entries: number, changes: number]
>(
  'count-scanned',
  'UPDATE external_storages SET folders = folders + $2, entries = entries + $3, changes = changes + $4 WHERE storage_id = $1',
);

export const BACK_ONLINE = statement<[storageId: number]>(
  'back-online',
  `UPDATE external_storages SET problem = '', failures = 0, retry_at = least(retry_at, now()) WHERE storage_id = $1`,
);
