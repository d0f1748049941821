import type { BackupInfo } from '@davit/api';
import { backupKey, type BlobStore, timeOfBackup } from '@davit/blob-store';
import { RELEASE } from '@davit/config';
import { readStanding, schemaVersion } from '@davit/database';
import { DavitError } from '@davit/errors';
import { writeWhole } from '@davit/files';
import { claimedInstance, masterKeysOf, ownStore, type UpdaterParts } from '../parts.js';
import { packBackup } from './format.js';
import { Meter } from './meter.js';
import { beginSnapshot, dumpTables } from './tables.js';

/** Gives `write` a backup from one snapshot of the database. */
function backUp<T>(
  { database, settings }: UpdaterParts,
  time: Date,
  write: (bytes: AsyncIterable<Uint8Array>) => Promise<T>,
): Promise<T> {
  const masters = settings.encryption === 'on' ? masterKeysOf(settings) : undefined;
  return database.session(async (session) => {
    const standing = await readStanding(session, undefined);
    if (standing.state === 'restoring') throw new DavitError('unavailable', standing.problem);
    if ((await schemaVersion(session)) === 0) throw nothingToBackUp();
    await beginSnapshot(session);
    const instance = await claimedInstance(session);
    if (!instance) throw nothingToBackUp();
    const facts = {
      instance: instance.id,
      release: RELEASE.version,
      schema: await schemaVersion(session),
      createdAt: time.toISOString(),
    };
    return write(packBackup(facts, masters, dumpTables(session)));
  });
}

function nothingToBackUp(): DavitError {
  return new DavitError('conflict', 'The database is new, and holds nothing to back up.');
}

/** Older backups than the blobs' grace period may name blobs that are gone, so they go too. */
export async function backUpToStore(parts: UpdaterParts): Promise<BackupInfo> {
  const [store, time] = [await ownStore(parts), new Date()];
  const [name, earlier] = [backupKey(time), await listBackups(store)];
  const size = await backUp(parts, time, (bytes) => store.put(name, bytes));
  for (const { name, createdAt } of earlier)
    if (time.getTime() - Date.parse(createdAt) > parts.settings.blobGracePeriod) await store.delete(name);
  return { name, size, createdAt: time.toISOString() };
}

export function backUpToFile(parts: UpdaterParts, path: string): Promise<BackupInfo> {
  return backUpTo(parts, path, (bytes) => writeWhole(path, bytes));
}

/** `write` must take all the bytes, or fail. */
export async function backUpTo(
  parts: UpdaterParts,
  name: string,
  write: (bytes: AsyncIterable<Uint8Array>) => Promise<void>,
): Promise<BackupInfo> {
  const [time, meter] = [new Date(), new Meter()];
  await backUp(parts, time, (bytes) => write(meter.pass(bytes)));
  return { name, size: meter.size, createdAt: time.toISOString() };
}

/** Oldest first. */
export async function listBackups(store: BlobStore): Promise<BackupInfo[]> {
  const backups: BackupInfo[] = [];
  for await (const { key, size } of store.list('backups')) {
    const createdAt = timeOfBackup(key)?.toISOString();
    if (createdAt) backups.push({ name: key, size, createdAt });
  }
  return backups;
}
