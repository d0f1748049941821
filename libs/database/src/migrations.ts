import { readdirSync, readFileSync } from 'node:fs';
import { DavitError } from '@davit/errors';
import { type Sql, statement } from './sql.js';

export interface Migration {
  readonly version: number;
  readonly name: string;
  readonly sql: string;
}

const FOLDER = new URL('../migrations/', import.meta.url);
let known: Migration[] | undefined;

/** The migrations of this release, oldest first. Files are named `VERSION_NAME.sql`. */
export function knownMigrations(): readonly Migration[] {
  return (known ??= readdirSync(FOLDER)
    .sort()
    .flatMap((file) => {
      const [, version, name] = /^(\d+)_(.+)\.sql$/.exec(file) ?? [];
      return name ? { version: Number(version), name, sql: readFileSync(new URL(file, FOLDER), 'utf8') } : [];
    }));
}

/** The schema that this release was written for. */
export function ownSchemaVersion(): number {
  return knownMigrations().at(-1)?.version ?? 0;
}

/** The tables that the migrations make. */
export function ownTables(): string[] {
  return knownMigrations().flatMap(({ sql }) =>
    Array.from(sql.matchAll(/CREATE TABLE "(\w+)"/g), ([, name = '']) => name),
  );
}

/** Such a migration is not additive: earlier releases cannot run on its result. */
export function demandsMaintenance({ sql }: Migration): boolean {
  return /^-- davit: maintenance\s*$/m.test(sql);
}

// Asks the table of tables, since a cached lookup by name can be older than a lock that was just granted.
const HAS_SCHEMA = statement<[], { oid: number }>(
  'has-schema',
  `SELECT oid FROM pg_class WHERE relname = 'migrations' AND relnamespace = current_schema()::regnamespace`,
);

const SCHEMA_VERSION = statement<[], { version: number }>(
  'schema-version',
  'SELECT coalesce(max(version), 0) AS version FROM migrations',
);

/** The oldest `ownSchemaVersion` of a release that can run on this database. */
export const OLDEST_CODE_SQL = '(SELECT max(coalesce(oldest_code, version)) FROM migrations)';

const OLDEST_CODE = statement<[], { version: number }>('oldest-code', `SELECT ${OLDEST_CODE_SQL} AS version`);

/** Zero for an empty database. */
export async function schemaVersion(sql: Sql): Promise<number> {
  try {
    return (await sql.first(HAS_SCHEMA)) ? (await sql.one(SCHEMA_VERSION)).version : 0;
  } catch (cause) {
    throw new DavitError('unavailable', 'The database is out of reach.', { cause });
  }
}

/** Like `schemaVersion`, but fails for a schema that is too new for this release. */
export async function usableSchemaVersion(sql: Sql): Promise<number> {
  const [found, own] = [await schemaVersion(sql), ownSchemaVersion()];
  if (found <= own || (await sql.one(OLDEST_CODE)).version <= own) return found;
  throw new Error(
    `The database schema is at version ${found}, which is too new for this release: it knows version ${own}. ` +
      'Run the newer release, or restore a backup from before the upgrade.',
  );
}

/** Fails as `unavailable` until the updater has applied every migration of this release. */
export async function requireCurrentSchema(sql: Sql): Promise<void> {
  const [found, needed] = [await usableSchemaVersion(sql), ownSchemaVersion()];
  if (found < needed) {
    throw new DavitError(
      'unavailable',
      `The database schema is at version ${found}, and the updater has yet to bring it to ${needed}.`,
    );
  }
}
