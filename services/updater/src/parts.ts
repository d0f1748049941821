import { type BlobStore, requireMarker } from '@davit/blob-store';
import { MasterKeys } from '@davit/cipher';
import { findMasterKey, type Settings } from '@davit/config';
import { type Database, type DatabaseStanding, readStanding, type Sql, statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import type { Logger } from '@davit/telemetry';

export interface UpdaterParts {
  readonly settings: Settings;
  readonly database: Database;
  /** Opened only by work that needs it. */
  readonly blobs: () => Promise<BlobStore>;
  readonly log: Logger;
}

const INSTANCE = statement<[], { id: string; maintenance: boolean }>(
  'claimed-instance',
  'SELECT id, maintenance OR upgrading AS maintenance FROM instance WHERE store_claimed',
);

/** Undefined while the database has never been used with a blob store, and so holds no file. */
export function claimedInstance(sql: Sql): Promise<{ id: string; maintenance: boolean } | undefined> {
  return sql.first(INSTANCE);
}

/** The blob store, once it is known to belong to the database. */
export async function ownStore({ database, blobs }: UpdaterParts): Promise<BlobStore> {
  const instance = await claimedInstance(database);
  if (!instance) throw new DavitError('conflict', 'The database is new, and holds nothing yet.');
  await requireMarker(await blobs(), instance.id);
  return blobs();
}

/** A store that is out of reach says nothing against the database. */
export async function standingOf({ database, blobs }: UpdaterParts): Promise<DatabaseStanding> {
  const owner = await blobs()
    .then((store) => store.readMarker())
    .catch(() => undefined);
  return readStanding(database, owner);
}

/** Fails, with the way out, while the database is lost or being restored. */
export async function requireDatabase(parts: UpdaterParts): Promise<void> {
  const standing = await standingOf(parts);
  if (standing.state === 'lost' || standing.state === 'restoring')
    throw new DavitError('conflict', standing.problem);
}

export function masterKeysOf(settings: Settings): MasterKeys {
  const key = findMasterKey(settings);
  if (!key) throw new Error('This needs the master key. Set DAVIT_MASTER_KEY.');
  return new MasterKeys(key, settings.previousMasterKey);
}
