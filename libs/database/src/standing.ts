import { codeOf, DavitError } from '@davit/errors';
import { ownSchemaVersion, schemaVersion } from './migrations.js';
import { type Sql, statement } from './sql.js';

const NO_SUCH_DATABASE = '3D000';

/** The advisory lock that a restore holds until its transaction ends, however it ends. */
export const FENCE_SQL = `hashtext('davit:restore')`;

/** In a statement on `instance`. It changes when the tables are loaded from a dump, or their database is copied. */
export const PLACE_SQL = `(SELECT oid FROM pg_database WHERE datname = current_database()), pg_relation_filenode(instance.tableoid)`;

/** In a statement on `instance`. It also changes with each restart or failover, even behind a pooler. */
export const SERVER_SQL = `concat_ws('/', extract(epoch FROM pg_postmaster_start_time()), ${PLACE_SQL})`;

/** As `eraOf` gives it. Null until this server is known to have lost no commit. */
export const ERA_SQL = `(SELECT id || '.' || data_fingerprint FROM instance WHERE singleton AND checked_server = ${SERVER_SQL})`;

/** False while a restore runs or waits. If true, none begins before this transaction has ended. */
export const UNFENCED_SQL = `pg_try_advisory_xact_lock_shared(${FENCE_SQL})`;

// It reads only the catalog, so it does not wait for a restore. A dump adds its foreign keys after all its rows.
const OUTLINE = statement<[], { unfenced: boolean; tables: number; hasKeys: boolean }>(
  'outline',
  `SELECT ${UNFENCED_SQL} AS unfenced, count(*) AS tables,
     coalesce(bool_or(relname = 'nodes' AND EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'f')), false) AS "hasKeys"
   FROM pg_class c WHERE relname IN ('instance', 'migrations', 'nodes') AND relnamespace = current_schema()::regnamespace`,
);

const IDENTITY = statement<[], { version: number; id: string; dataFingerprint: string; claimed: boolean }>(
  'identity',
  `SELECT (SELECT coalesce(max(version), 0) FROM migrations) AS version,
     id, data_fingerprint AS "dataFingerprint", store_claimed AS claimed FROM instance`,
);

export type DatabaseStanding =
  | { readonly state: 'serving'; readonly id: string; readonly dataFingerprint: string }
  | { readonly state: 'restoring' | 'lost'; readonly problem: string }
  | { readonly state: 'starting'; readonly problem: string; readonly needs: 'schema' | 'claim' };

/** `owner` is the instance that the blob store belongs to, if that is known. It must have been read before. */
export async function readStanding(sql: Sql, owner: string | undefined): Promise<DatabaseStanding> {
  try {
    return await judge(sql, owner);
  } catch (cause) {
    if (owner && codeOf(cause) === NO_SUCH_DATABASE)
      return lost('The database does not exist. Create it, and run "davit restore".');
    throw new DavitError('unavailable', 'The database is out of reach.', { cause });
  }
}

async function judge(sql: Sql, owner: string | undefined): Promise<DatabaseStanding> {
  const { unfenced, tables, hasKeys } = await sql.one(OUTLINE);
  if (!unfenced) return { state: 'restoring', problem: 'The database is being restored.' };
  if (owner && tables > 0 && (tables < 3 || !hasKeys))
    return lost(
      'Part of the database is missing. Unless a dump is being loaded into it, run "davit restore --force".',
    );
  const found = tables === 3 ? await sql.first(IDENTITY) : undefined;
  if (owner && found?.id !== owner)
    return lost(
      found?.claimed
        ? `The database belongs to the instance ${found.id}, but the blob store belongs to the instance ${owner}. ` +
            'Check that DAVIT_DATABASE_URL and DAVIT_S3_BUCKET (or DAVIT_DATA_DIR) name the two that belong together, ' +
            'or replace all that the database holds with "davit restore --force".'
        : `The database is empty, but the blob store holds the files of the instance ${owner}. ` +
            'Run "davit restore", or check that DAVIT_DATABASE_URL names the right database.',
    );
  const [version, needed] = [found?.version ?? (await schemaVersion(sql)), ownSchemaVersion()];
  if (version < needed) {
    const problem = `The database schema is at version ${version}, and the updater has yet to bring it to ${needed}.`;
    return { state: 'starting', needs: 'schema', problem };
  }
  return found?.claimed
    ? { state: 'serving', id: found.id, dataFingerprint: found.dataFingerprint }
    : { state: 'starting', needs: 'claim', problem: 'The metadata service has yet to claim the blob store.' };
}

function lost(problem: string): DatabaseStanding {
  return { state: 'lost', problem };
}
