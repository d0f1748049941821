import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { ownTables, type Session, type Sql, statement } from '@davit/database';
import type { Observer } from '../runs.js';

const TABLES = statement<[], { name: string; columns: string }>(
  'tables',
  `SELECT quote_ident(c.relname) AS name, string_agg(quote_ident(a.attname), ',' ORDER BY a.attnum) AS columns
   FROM pg_class c LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = ''
   WHERE c.relkind = 'r' AND c.relnamespace = current_schema()::regnamespace GROUP BY c.relname ORDER BY 1`,
);

const FOREIGN_KEYS = statement<[], { owner: string; name: string; definition: string }>(
  'foreign-keys',
  `SELECT conrelid::regclass::text AS owner, quote_ident(conname) AS name, pg_get_constraintdef(oid) AS definition
   FROM pg_constraint WHERE contype = 'f' AND connamespace = current_schema()::regnamespace`,
);

const HIGHEST_ID = statement<[], { id: number }>(
  'highest-id',
  'SELECT coalesce(max(last_value), 0) AS id FROM pg_sequences WHERE schemaname = current_schema()',
);

/** Frames: each a length in four bytes and that many bytes. A table is its name and columns, its rows, and an empty frame. */
function frame(bytes: Uint8Array): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
}

/** Locks first: a table that a migration rewrites after the snapshot began would look empty. It ends with the session. */
export async function beginSnapshot(session: Session): Promise<void> {
  const names = (await session.all(TABLES)).map(({ name }) => name).join();
  await session.script(
    `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; LOCK TABLE ${names} IN ACCESS SHARE MODE`,
  );
}

/** A table in our schema that no migration has made. */
export async function foreignTable(sql: Sql): Promise<string | undefined> {
  const own = ownTables();
  return (await sql.all(TABLES)).find(({ name }) => !own.includes(name.replaceAll('"', '')))?.name;
}

/** Call it after `beginSnapshot`. */
export async function* dumpTables(session: Session): AsyncGenerator<Uint8Array> {
  yield frame(Buffer.from(String((await session.one(HIGHEST_ID)).id)));
  for (const { name, columns } of (await session.all(TABLES)).filter(({ columns }) => columns)) {
    yield frame(Buffer.from(`${name} (${columns})`));
    for await (const rows of session.copyOut(`${name} (${columns})`)) if (rows.length > 0) yield frame(rows);
    yield frame(Buffer.alloc(0));
  }
}

async function* framesIn(source: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer, undefined> {
  let held = Buffer.alloc(0);
  for await (const piece of source) {
    held = Buffer.concat([held, piece]);
    for (
      let end;
      held.length >= 4 && (end = 4 + held.readUInt32BE()) <= held.length;
      held = held.subarray(end)
    )
      yield held.subarray(4, end);
  }
}

export async function dropTables(sql: Sql): Promise<void> {
  for (const { name } of await sql.all(TABLES)) await sql.script(`DROP TABLE ${name} CASCADE`);
}

/** Fills the tables, which have the schema that was dumped. Returns the highest id that had been handed out then. */
export async function loadTables(
  session: Session,
  dump: AsyncIterable<Uint8Array>,
  { progress }: Observer,
): Promise<number> {
  const known = new Set((await session.all(TABLES)).map(({ name }) => name));
  // Checking a key once for a whole table is quicker than for each row, and needs no order.
  const keys = await session.all(FOREIGN_KEYS);
  for (const { owner, name } of keys) await session.script(`ALTER TABLE ${owner} DROP CONSTRAINT ${name}`);
  await session.script(`TRUNCATE ${[...known].join()}`);
  const frames = framesIn(dump);
  async function* rows(): AsyncGenerator<Buffer> {
    for (let next; (next = (await frames.next()).value)?.length;) yield next;
  }
  const highestId = Number(String((await frames.next()).value));
  for (let next; (next = (await frames.next()).value);) {
    const [table = '', name = ''] = /^([\w"]+) \([\w",]+\)$/.exec(String(next)) ?? [];
    progress?.(`Loading ${name}`);
    // Someone else's table in the same schema is not ours to make.
    if (known.has(name)) await session.copyIn(table, rows());
    else await finished(Readable.from(rows()).resume());
  }
  for (const { owner, name, definition } of keys)
    await session.script(`ALTER TABLE ${owner} ADD CONSTRAINT ${name} ${definition}`);
  return highestId;
}
