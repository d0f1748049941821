import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Database,
  demandsMaintenance,
  type Migration,
  type Session,
  type Sql,
  statement,
} from '@davit/database';
import { codeOf } from '@davit/errors';

/** The migration that made the tables in which an upgrade records itself. */
export const RECORDS_SINCE = 5;
const OLDEST_POSTGRESQL = 15;
const LOCK_NOT_AVAILABLE = '55P03';

const RECORD = statement<[version: number, name: string]>(
  'record-migration',
  'INSERT INTO migrations (version, name) VALUES ($1, $2)',
);

const ADMIT_OLDER = statement<[version: number, oldestCode: number]>(
  'admit-older-code',
  'UPDATE migrations SET oldest_code = $2 WHERE version = $1',
);

const SERVER = statement<[], { version: number; encoding: string }>(
  'server',
  `SELECT current_setting('server_version_num')::int / 10000 AS version, current_setting('server_encoding') AS encoding`,
);

/** Runs `work` while no other updater changes the schema. The lock ends with its connection, however that ends. */
export function asOnlyUpdater<T>(
  database: Database,
  work: (session: Session) => Promise<T>,
  onWait?: () => void,
): Promise<T> {
  return database.exclusiveSession('davit:migrations', work, onWait);
}

export async function checkServer(sql: Sql): Promise<void> {
  const { version, encoding } = await sql.one(SERVER);
  if (version < OLDEST_POSTGRESQL || encoding !== 'UTF8') {
    throw new Error(
      `Davit needs PostgreSQL ${OLDEST_POSTGRESQL} or later with the encoding UTF8. This is version ${version} with ${encoding}.`,
    );
  }
}

/** Within a transaction. If the migration is additive, a release that knows the schema `from` may go on running. */
export async function applyMigration(sql: Sql, migration: Migration, from?: number): Promise<void> {
  await sql.script(migration.sql);
  await sql.run(RECORD, migration.version, migration.name);
  if (from !== undefined && !demandsMaintenance(migration))
    await sql.run(ADMIT_OLDER, migration.version, from);
}

/**
 * Whole or not at all. Requests queue behind a migration that waits for a table, so it gives way and tries
 * again, and sooner than PostgreSQL would end one of them as a deadlock.
 */
export async function migrateOnline(session: Session, migration: Migration, from?: number): Promise<void> {
  for (; ; await sleep(500)) {
    try {
      return await session.atomically(async () => {
        // The second limit frees the tables if this machine dies behind a pooler, which hides that from PostgreSQL.
        await session.script(
          `SET LOCAL lock_timeout = '400ms'; SET LOCAL idle_in_transaction_session_timeout = '30s'`,
        );
        await applyMigration(session, migration, from);
      });
    } catch (cause) {
      if (codeOf(cause) !== LOCK_NOT_AVAILABLE)
        throw new Error(
          `The migration ${migration.version} (${migration.name}) failed, and has changed nothing.`,
          { cause },
        );
    }
  }
}
