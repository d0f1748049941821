import { randomBytes } from 'node:crypto';
import { codeOf } from '@davit/errors';
import { v7 } from 'uuid';
import type { Database } from './database.js';
import { ownTables } from './migrations.js';
import type { Session } from './session.js';
import { NEW_ETAG_SQL } from './shared.sql.js';
import { type Sql, statement } from './sql.js';
import { FENCE_SQL } from './standing.js';

/** Nobody knows which ids were handed out in the time that was lost, but they were fewer than this many a millisecond. */
const IDS_PER_MS = 100;
const ID_EPOCH = Date.UTC(2026, 0);
const DEADLOCK = '40P01';

const IN_OWN_TABLES = `relname = ANY ($1) AND relkind = 'r' AND relnamespace = current_schema()::regnamespace`;

const PRESENT_TABLES = statement<[names: string[]], { name: string }>(
  'present-tables',
  `SELECT quote_ident(relname) AS name FROM pg_class WHERE ${IN_OWN_TABLES}`,
);

const SEQUENCES = statement<[tables: string[]], { oid: number; last: number | null }>(
  'own-sequences',
  `SELECT objid AS oid, pg_sequence_last_value(objid) AS last FROM pg_depend JOIN pg_sequence ON seqrelid = objid
   WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass
     AND refobjid IN (SELECT oid FROM pg_class WHERE ${IN_OWN_TABLES})`,
);

const FINGERPRINT = statement<[], { fingerprint: string }>(
  'fingerprint',
  'SELECT data_fingerprint AS fingerprint FROM instance',
);

const RECORD = statement<[id: string, line: string]>(
  'record-recovery',
  `INSERT INTO runs (id, kind, ended_at, state, log) VALUES ($1, 'recovery', now(), '{}', ARRAY[$2::text])`,
);

/** Within a transaction. It waits for the writes that are under way, and services pause until the transaction ends. */
export function fence(sql: Sql): Promise<void> {
  return sql.script(`SELECT pg_advisory_xact_lock(${FENCE_SQL})`);
}

/** Within a transaction. Background work takes the tables in any order, so a deadlock only means another try. */
export async function lockOwnTables(sql: Sql): Promise<void> {
  const names = (await sql.all(PRESENT_TABLES, ownTables())).map(({ name }) => name);
  while (names.length > 0) {
    try {
      return await sql.script(`SAVEPOINT locking; LOCK TABLE ${names.join()}; RELEASE locking`);
    } catch (error) {
      if (codeOf(error) !== DEADLOCK) throw error;
      await sql.script('ROLLBACK TO locking');
    }
  }
}

/**
 * Clients must see a server that has gone back in time, and nothing may be pending from before. A client still
 * holds the ETag that a folder had before its own last upload, so with that ETag it would not look inside.
 * Ids and ticks go on from far above `highest`. Returns the new count of ticks.
 */
export async function startAfresh(sql: Sql, highest: number): Promise<number> {
  const sequences = await sql.all(SEQUENCES, ownTables());
  const first = Math.max(
    Math.max(highest, ...sequences.map(({ last }) => last ?? 0)) + 1e9,
    (Date.now() - ID_EPOCH) * IDS_PER_MS,
  );
  await sql.script(`${sequences.map(({ oid }) => `SELECT setval(${oid}::regclass, ${first});`).join('')}
    UPDATE instance SET data_fingerprint = '${newFingerprint()}', swept_at = NULL, checked_server = '', checked_history = '';
    UPDATE nodes SET etag = ${NEW_ETAG_SQL} WHERE is_folder;
    TRUNCATE journal, outcomes, locks, witnesses, ticks;
    INSERT INTO ticks (count) VALUES (${first});
    UPDATE storages SET sequence = ${first};
    UPDATE journal_cursors SET published = ${first};
    UPDATE blobs SET unreferenced_since = now() WHERE unreferenced_since IS NOT NULL;
    UPDATE external_storages SET poll_at = now()`);
  return first;
}

/** The first letter tells it from those of releases that did not keep the cache apart by fingerprint. */
function newFingerprint(): string {
  return `r${randomBytes(16).toString('hex')}`;
}

export interface Recovery {
  /** Why, as a sentence. */
  readonly because: string;
  /** The highest count of ticks that is known outside the database. */
  readonly ticks: number;
  /** Nothing is done if the database has another by now. */
  readonly ifFingerprint?: string;
}

/** Starts afresh in place, beside running services. Returns the new count of ticks, unless it did nothing. */
export function recoverInPlace(
  database: Database,
  { because, ticks, ifFingerprint }: Recovery,
): Promise<number | undefined> {
  const recover = async (session: Session): Promise<number | undefined> => {
    // A replica that freezes here must not keep the others paused.
    await session.script(`SET LOCAL idle_in_transaction_session_timeout = '30s'`);
    await fence(session);
    if (ifFingerprint !== undefined && (await session.one(FINGERPRINT)).fingerprint !== ifFingerprint)
      return undefined;
    await lockOwnTables(session);
    const count = await startAfresh(session, ticks);
    const time = new Date().toISOString().replace(/\.\d+/, '');
    await session.run(RECORD, v7(), `${time} ${because} Clients upload what the server lacks.`);
    return count;
  };
  return database.session((session) => session.atomically(() => recover(session)));
}
