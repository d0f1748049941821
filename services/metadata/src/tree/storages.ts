import { NEW_ETAG_SQL, type Sql, statement } from '@davit/database';

/** The first rows of a storage, in a statement whose `storage` inserts it. */
export function newRoot(scanStatus: string): string {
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

const HOME = statement<[ownerKey: string], { id: number }>(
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
