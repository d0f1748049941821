import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { FolderBlobStore, newBlobKey } from '@davit/blob-store';
import { type Bus, InProcessBus } from '@davit/bus';
import { loadSettings } from '@davit/config';
import { MetadataService, newChange } from '@davit/contracts';
import { Database, knownMigrations } from '@davit/database';
import { Logger } from '@davit/telemetry';
import { C_LOCALE, Sandbox, startPostgres, type TestPostgres } from '@davit/test-servers';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { startMetadata } from './index.js';

export const log = Logger.create('silent');
export const split = (path: string) => path.split('/').filter(Boolean);

/** Options of CREATE DATABASE, by a name for the locale. */
export const LOCALES = Object.entries({
  embedded: '',
  C: C_LOCALE,
  Turkish: `TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'tr' LOCALE 'C'`,
});

let postgres: TestPostgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.stop());

export async function emptyDatabase(locale = '') {
  const database = Database.open(await postgres.createDatabase(locale), 8, log);
  onTestFinished(() => database.close());
  for (const { version, sql } of knownMigrations()) {
    await database.script(`${sql}; INSERT INTO migrations (version, name) VALUES (${version}, '')`);
  }
  return database;
}

export function emptyStore() {
  const sandbox = new Sandbox('store');
  onTestFinished(() => sandbox.close());
  return FolderBlobStore.open(sandbox.dir);
}

/** The service on a database and a store of its own, and one user's way to it. */
export async function running(
  env: Record<string, string> = {},
  bus: Bus = new InProcessBus(log),
  locale = '',
) {
  const [database, blobs] = [await emptyDatabase(locale), await emptyStore()];
  const settings = loadSettings({
    DAVIT_CLEANUP_INTERVAL: '20ms',
    DAVIT_TRASH_RETENTION: 'off',
    DAVIT_VERSION_RETENTION: 'off',
    ...env,
  });
  const service = await startMetadata({ settings, bus, database, blobs, log });
  onTestFinished(() => service.stop());
  const client = bus.client(MetadataService);
  const caller = { userKey: randomUUID() };
  const at = (path: string) => ({ change: newChange(), caller, path: split(path) });
  const store = async (text: string) => {
    const key = newBlobKey();
    return { key, size: await blobs.put(key, Readable.from([Buffer.from(text)])) };
  };
  return {
    bus,
    database,
    blobs,
    client,
    caller,
    at,
    store,
    put: async (path: string, text = 'x') =>
      (await client.put({ ...at(path), blob: await store(text) })).written!.node!,
    storedKeys: async () => (await Array.fromAsync(blobs.list())).map(({ key }) => key),
  };
}
