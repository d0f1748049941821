import { checkEra } from '@davit/contracts';
import { Database, ERA_SQL, type Sql, statement } from '@davit/database';
import { Batcher } from '@davit/jobs';
import type { Path } from '@davit/paths';
import { stampFor } from './links.sql.js';
import { STORAGE_COLUMNS, type StorageRow } from './rows.js';
import { walk, type WalkedRow } from './tree.sql.js';

export interface HomeRead {
  readonly key: string;
  readonly path: Path;
  readonly blobs: boolean;
  readonly audiences: readonly string[];
}

/** `wantedStamp` differs from `viewStamp` when the home's links are out of date. */
export interface OpenedHome {
  readonly storage: StorageRow;
  readonly wantedStamp: string;
  /** Along the path, as far as it leads. Others may share them, so they must not be changed. */
  readonly rows: readonly WalkedRow[];
}

const OPEN_HOMES = statement<[reads: string], { era: string | null; homes: (OpenedHome | null)[] }>(
  'open-homes',
  `SELECT ${ERA_SQL} AS era, json_agg((
     SELECT json_build_object('storage', (SELECT to_json(own) FROM (SELECT ${STORAGE_COLUMNS}) own), 'wantedStamp', ${stampFor('r.audiences')},
       'rows', (SELECT json_agg(walked) FROM (${walk('s.root_id', 'r.path', 'r.blobs')}) walked))
     FROM storages s WHERE s.owner_key = r.key
   ) ORDER BY r.ordinality) AS homes
   FROM ROWS FROM (json_to_recordset($1) AS (key uuid, path text[], blobs boolean, audiences text[])) WITH ORDINALITY r`,
);

interface Found {
  readonly era: string | null;
  readonly home: OpenedHome | null;
}

const batchers = new WeakMap<Database, Batcher<HomeRead, Found>>();

/**
 * Almost every request begins with this read, so those outside a transaction are made together. Null if there is
 * no home yet. It fails unless the database is in the caller's era.
 */
export async function readHome(sql: Sql, read: HomeRead, era?: string): Promise<OpenedHome | null> {
  const found = await find(sql, read);
  checkEra(found?.era ?? null, era);
  return found?.home ?? null;
}

async function find(sql: Sql, read: HomeRead): Promise<Found | undefined> {
  const readAll = async (reads: HomeRead[]): Promise<Found[]> => {
    const { era, homes } = await sql.one(OPEN_HOMES, JSON.stringify(reads));
    return homes.map((home) => ({ era, home }));
  };
  if (!(sql instanceof Database)) return (await readAll([read]))[0];
  let batcher = batchers.get(sql);
  if (!batcher) batchers.set(sql, (batcher = new Batcher(readAll, { size: 64, parallel: 2 })));
  return batcher.ask(JSON.stringify(read), read);
}
