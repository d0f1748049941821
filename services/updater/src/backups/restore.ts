import { createReadStream, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BackupInfo } from '@davit/api';
import { type BlobStore, readTicks, requireMarker, timeOfBackup } from '@davit/blob-store';
import { required } from '@davit/contracts';
import { fence, knownMigrations, lockOwnTables, type Session, startAfresh, statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import { applyMigration, asOnlyUpdater, checkServer } from '../migrations/migrate.js';
import { upgrade } from '../migrations/upgrade.js';
import { claimedInstance, masterKeysOf, type UpdaterParts } from '../parts.js';
import { type Observer, Run } from '../runs.js';
import { listBackups } from './backups.js';
import { type BackupSource, unpackBackup } from './format.js';
import { Meter } from './meter.js';
import { dropTables, foreignTable, loadTables } from './tables.js';

/** Gateways have heard by then, so requests are refused at once instead of waiting for a table. */
const NOTICE_MS = 1000;
const LONG_WAIT_MS = 5000;
/** Clients are paused while a restore reads, so a source that has fallen silent is given up. */
const SILENCE_MS = 300_000;

const LEFTOVERS = statement<[], { hasSchema: boolean; hasInstance: boolean; searchPath: string }>(
  'leftovers',
  `SELECT current_schema() IS NOT NULL AS "hasSchema", to_regclass('instance') IS NOT NULL AS "hasInstance",
     current_setting('search_path') AS "searchPath"`,
);

export interface RestoreOptions extends Observer {
  /** A file, the name of a backup in the store, or a stream. Without it, the newest in the store. */
  readonly from?: string | BackupSource | undefined;
  readonly force: boolean;
}

/**
 * One transaction, so a restore that fails leaves the database as it was. Running services pause while it lasts, and
 * start anew if it commits.
 */
export async function restore(parts: UpdaterParts, options: RestoreOptions): Promise<BackupInfo> {
  const { database, settings } = parts;
  const [store, meter] = [await parts.blobs(), new Meter()];
  const { name, bytes } = await findSource(store, options.from);
  const source = { name, bytes: meter.pass(unlessSilent(name, bytes)) };
  const { header, body } = await unpackBackup(source, () => masterKeysOf(settings));
  await requireMarker(store, header.instance);
  const ticks = await readTicks(store);
  const replace = async (session: Session): Promise<void> => {
    await makeRoom(session, options);
    for (const migration of knownMigrations().filter(({ version }) => version <= header.schema))
      await applyMigration(session, migration);
    const highestId = await loadTables(session, body, options);
    for (const migration of knownMigrations().filter(({ version }) => version > header.schema))
      await applyMigration(session, migration, header.schema);
    await startAfresh(session, Math.max(highestId, ticks));
    await session.script(
      'UPDATE instance SET maintenance = false, upgrading = false; DELETE FROM runs WHERE ended_at IS NULL',
    );
  };
  await asOnlyUpdater(
    database,
    async (session) => {
      await checkServer(session);
      await session.atomically(() => replace(session));
      await session.script('ANALYZE');
    },
    () => options.said?.('Waiting for another updater to finish.'),
  );
  const backup = { name, size: meter.size, createdAt: header.createdAt };
  const run = required(await Run.begin(parts, 'restore', options, { backup }));
  await run.perform(async () => {
    await run.say(`Restored the database as it was at ${header.createdAt}, from ${name}.`);
    if (Date.now() - Date.parse(header.createdAt) > settings.blobGracePeriod)
      await run.say(
        'That is longer ago than the grace period, so files that were deleted since may be missing. Run "davit fsck".',
      );
  });
  await upgrade(parts, { ...options, backup: false });
  return backup;
}

/** A refusal comes before the fence, so it pauses nobody. */
async function makeRoom(session: Session, { force, said }: RestoreOptions): Promise<void> {
  const { hasSchema, hasInstance, searchPath } = await session.one(LEFTOVERS);
  if (!force && hasInstance && (await claimedInstance(session)))
    throw new Error('The database is not empty. Give --force to replace all that it holds.');
  const foreign = force ? undefined : await foreignTable(session);
  if (foreign)
    throw new Error(
      `The table ${foreign} is not Davit's. Use an empty database, or give --force to drop it.`,
    );
  if (!hasSchema) await session.script(`CREATE SCHEMA ${firstSchemaIn(searchPath)}`);

  const waiting = setTimeout(
    () => said?.('Waiting for those who still use the tables, such as a backup or a check.'),
    LONG_WAIT_MS,
  );
  try {
    await fence(session);
    if (hasInstance) await sleep(NOTICE_MS);
    await lockOwnTables(session);
  } finally {
    clearTimeout(waiting);
  }
  await dropTables(session);
}

/** As SQL. The path is a list of identifiers. */
function firstSchemaIn(searchPath: string): string {
  return searchPath.match(/"(?:[^"]|"")+"|\w+/g)?.find((name) => name !== '"$user"') ?? 'public';
}

async function findSource(store: BlobStore, from: RestoreOptions['from']): Promise<BackupSource> {
  if (typeof from === 'object') return from;
  if (from !== undefined && (existsSync(from) || !timeOfBackup(from)))
    return { name: from, bytes: createReadStream(from) };
  const found = (await listBackups(store)).findLast(({ name }) => name === (from ?? name));
  if (!found)
    throw new Error(
      `The blob store holds no backup${from ? ` named ${from}` : ''}. If you have one in a file, run "davit restore FILE".`,
    );
  return { name: found.name, bytes: await store.get(found.name, { start: 0, end: found.size }) };
}

async function* unlessSilent(name: string, bytes: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const pieces = bytes[Symbol.asyncIterator]();
  for (;;) {
    let timer: NodeJS.Timeout | undefined;
    const next = await new Promise<IteratorResult<Uint8Array>>((resolve, reject) => {
      const message = `Nothing has come from ${name} for ${SILENCE_MS / 60_000} minutes.`;
      timer = setTimeout(() => reject(new DavitError('unavailable', message)), SILENCE_MS);
      pieces.next().then(resolve, reject);
    }).finally(() => clearTimeout(timer));
    if (next.done) return;
    yield next.value;
  }
}
