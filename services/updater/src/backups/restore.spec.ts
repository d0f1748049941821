import { FolderBlobStore } from '@davit/blob-store';
import { loadSettings } from '@davit/config';
import { Database, knownMigrations, ownSchemaVersion, readStanding, schemaVersion } from '@davit/database';
import { Logger } from '@davit/telemetry';
import { Sandbox, startPostgres } from '@davit/test-servers';
import { expect, it, onTestFinished } from 'vitest';
import { applyMigration } from '../migrations/migrate.js';
import { backUpToStore } from './backups.js';
import { restore } from './restore.js';

const FIRST_RELEASED_SCHEMA = 6;

it('brings a backup of the first release to the current schema, on which that release can still run', async () => {
  const [postgres, sandbox, log] = [await startPostgres(), new Sandbox('store'), Logger.create('silent')];
  const [database, store] = [Database.open(postgres.url, 4, log), await FolderBlobStore.open(sandbox.dir)];
  onTestFinished(async () => {
    await database.close();
    await Promise.all([postgres.stop(), sandbox.close()]);
  });
  const parts = { database, log, settings: loadSettings({}), blobs: () => Promise.resolve(store) };
  for (const migration of knownMigrations().filter(({ version }) => version <= FIRST_RELEASED_SCHEMA))
    await applyMigration(database, migration);
  await database.script(`INSERT INTO instance (id, store_claimed) VALUES ('old', true)`);
  await store.writeMarker('old');
  expect(await readStanding(database, 'old')).toMatchObject({ state: 'starting', needs: 'schema' });
  await backUpToStore(parts);

  await restore(parts, { force: true });
  expect(await schemaVersion(database)).toBe(ownSchemaVersion());
  expect(await readStanding(database, 'old')).toMatchObject({
    state: 'serving',
    dataFingerprint: expect.stringMatching(/./),
  });
  expect(await database.prisma.migration.findUnique({ where: { version: 7 } })).toMatchObject({
    oldestCode: FIRST_RELEASED_SCHEMA,
  });
});
