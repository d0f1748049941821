import { execFileSync } from 'node:child_process';
import { loadSettings } from '@davit/config';
import {
  Database,
  knownMigrations,
  type Migration,
  ownSchemaVersion,
  requireCurrentSchema,
  schemaVersion,
  statement,
} from '@davit/database';
import { Logger } from '@davit/telemetry';
import { startPostgres, type TestPostgres } from '@davit/test-servers';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { applyMigration } from './migrate.js';
import { upgrade } from './upgrade.js';

const log = Logger.create('silent');
const LATEST = ownSchemaVersion();

let postgres: TestPostgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.stop());

async function emptyDatabase() {
  const database = Database.open(await postgres.createDatabase(), 8, log);
  onTestFinished(() => database.close());
  return database;
}

const migrate = (database: Database, migrations: readonly Migration[], log: Logger) =>
  upgrade(
    { database, log, settings: loadSettings({}), blobs: () => Promise.reject(new Error('No store')) },
    { backup: true, migrations },
  );

const next = (sql: string) => [...knownMigrations(), { version: LATEST + 1, name: 'next', sql }];

it('applies each migration once when several updaters start together', async () => {
  const database = await emptyDatabase();
  await Promise.all([1, 2, 3].map(() => migrate(database, knownMigrations(), log)));
  expect(await database.prisma.migration.count()).toBe(knownMigrations().length);
});

it('speaks of an upgrade only where there was a schema', async () => {
  const database = await emptyDatabase();
  const heard = Logger.create('silent');
  const info = vi.spyOn(heard, 'info');
  await migrate(database, knownMigrations(), heard);
  await migrate(database, next('CREATE TABLE t ()'), heard);
  expect(
    info.mock.calls.map(([line]) => line).filter((line) => /^(Setting up|Upgrading)/.test(line)),
  ).toEqual([
    `Setting up a new database at schema ${LATEST}.`,
    `Upgrading from schema ${LATEST} to ${LATEST + 1}.`,
  ]);
});

it('leaves nothing of a migration that fails', async () => {
  const database = await emptyDatabase();
  await expect(migrate(database, next('CREATE TABLE t (); SELECT 1 / 0'), log)).rejects.toThrow();
  expect(await schemaVersion(database)).toBe(LATEST);
  await migrate(database, next('CREATE TABLE t ()'), log);
  expect(await schemaVersion(database)).toBe(LATEST + 1);
});

it('lets this release run after an additive migration, and refuses it after any other', async () => {
  const database = await emptyDatabase();
  const additive = [...knownMigrations(), { version: LATEST + 1, name: 'more', sql: 'CREATE TABLE t ()' }];
  await migrate(database, knownMigrations(), log);
  await migrate(database, additive, log);
  await requireCurrentSchema(database);
  await migrate(
    database,
    [...additive, { version: LATEST + 2, name: 'less', sql: '-- davit: maintenance\nDROP TABLE t' }],
    log,
  );
  await expect(requireCurrentSchema(database)).rejects.toThrow(/too new for this release/);
  await expect(migrate(database, knownMigrations(), log)).rejects.toThrow(/too new for this release/);
});

it.each(knownMigrations().slice(0, -1))(
  'upgrades from the schema $version in one go',
  async ({ version }) => {
    const database = await emptyDatabase();
    for (const migration of knownMigrations().filter((each) => each.version <= version))
      await applyMigration(database, migration);
    await migrate(database, knownMigrations(), log);
    expect(await schemaVersion(database)).toBe(LATEST);
  },
);

it('fails its verification if a column is missing, until that is mended', async () => {
  const database = await emptyDatabase();
  const next = [
    ...knownMigrations(),
    { version: LATEST + 1, name: 'bad', sql: 'ALTER TABLE locks RENAME deep TO d' },
  ];
  for (let attempt = 0; attempt < 2; attempt++)
    await expect(migrate(database, next, log)).rejects.toThrow(/deep/);
  await database.script('ALTER TABLE locks RENAME d TO deep');
  expect((await migrate(database, next, log)).steps).toContain('verify');
  expect((await migrate(database, next, log)).steps).toEqual([]);
});

const CATALOG = statement<[], { line: string }>(
  'catalog',
  `SELECT concat_ws(' ', table_name, column_name, udt_name, is_nullable, column_default) AS line
   FROM information_schema.columns WHERE table_schema = 'public'
   UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' AND indexname NOT LIKE '%search_idx'
   UNION ALL SELECT conname || pg_get_constraintdef(oid) FROM pg_constraint WHERE contype = 'f'
   ORDER BY 1`,
);

it('leads to the tables, indexes and foreign keys of the Prisma schema', async () => {
  const [migrated, declared] = [await emptyDatabase(), await emptyDatabase()];
  await migrate(migrated, knownMigrations(), log);
  await declared.script(execFileSync(process.execPath, ['scripts/schema-sql.js'], { encoding: 'utf8' }));
  expect(await migrated.all(CATALOG)).toEqual(await declared.all(CATALOG));
});
