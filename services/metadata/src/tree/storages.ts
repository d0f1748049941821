import { fillUser } from '@davit/contracts';
import { NEW_ETAG_SQL, type Sql, statement } from '@davit/database';

/** The first rows of a storage, in a statement whose `storage` inserts it. */
function newRoot(scanStatus: string): string {
  return `journal_cursor AS (INSERT INTO journal_cursors (storage_id) SELECT id FROM storage)
   INSERT INTO nodes (id, storage_id, name, is_folder, size, etag, mtime, created, uploaded, checksums, scan_status)
   SELECT root_id, id, '', true, 0, ${NEW_ETAG_SQL}, at, at, at, '', ${scanStatus}
   FROM storage, floor(extract(epoch FROM now())) at`;
}

const CREATE_HOME = statement<[ownerKey: string]>(
  'create-home',
  `WITH storage AS (
     INSERT INTO storages (owner_key, root_id) VALUES ($1, nextval('nodes_id_seq'))
     ON CONFLICT (owner_key) DO NOTHING RETURNING id, root_id
   ), ${newRoot('NULL')}`,
);

export const HOME = statement<[ownerKey: string], { id: number }>(
  'home',
  'SELECT id FROM storages WHERE owner_key = $1',
);

/** A home comes into being when it is first used. Returns the id of its storage. */
export async function ensureHome(sql: Sql, ownerKey: string): Promise<number> {
  const existing = await sql.first(HOME, ownerKey);
  if (existing) return existing.id;
  await sql.run(CREATE_HOME, ownerKey);
  return (await sql.one(HOME, ownerKey)).id;
}

const EXTERNAL = statement<[identity: string], { storageId: number; rootId: number }>(
  'find-external-storage',
  'SELECT s.id AS "storageId", s.root_id AS "rootId" FROM external_storages e JOIN storages s ON s.id = e.storage_id WHERE e.identity = $1',
);

const CREATE_EXTERNAL = statement<[identity: string, mountId: string, userId: string]>(
  'create-external-storage',
  `WITH external AS (
     INSERT INTO external_storages (storage_id, identity, mount_id, user_id) VALUES (nextval('storages_id_seq'), $1, $2, $3)
     ON CONFLICT (identity) DO UPDATE SET mount_id = $2, user_id = $3 RETURNING storage_id
   ), storage AS (
     INSERT INTO storages (id, root_id) SELECT storage_id, nextval('nodes_id_seq') FROM external ON CONFLICT (id) DO NOTHING RETURNING id, root_id
   ), ${newRoot('0')}`,
);

/** Mounts whose identities are equal once the user is filled in lead to one storage. */
export async function ensureExternalStorage(
  sql: Sql,
  mountId: string,
  template: string,
  userId: string,
): Promise<{ storageId: number; rootId: number }> {
  const identity = fillUser(template, userId);
  if (identity !== template || !(await sql.first(EXTERNAL, identity)))
    await sql.run(CREATE_EXTERNAL, identity, mountId, identity === template ? '' : userId);
  return sql.one(EXTERNAL, identity);
}
