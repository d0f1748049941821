import { type ReadOnlySql, statement } from '@davit/database';
import type { ListedRow, StoredProperty } from './rows.js';

export interface ChildRow extends ListedRow {
  readonly properties: StoredProperty[] | null;
}

/** A child comes as one text, because decoding eleven columns is a quarter of the work of a listing. No part can hold a slash. */
export const CHILDREN = statement<
  [parentId: number, after: string, limit: number, withProperties: boolean],
  { packed: string; properties: StoredProperty[] | null }
>(
  'children',
  `SELECT concat_ws('/', id, is_folder, is_link, read_only, size, mtime, created, uploaded, etag, checksums, name) AS packed,
     CASE WHEN $4 THEN properties END AS properties
   FROM nodes WHERE parent_id = $1 AND name > $2 ORDER BY name LIMIT $3`,
);

/** In the order of their names, from the first one past `after`. */
export async function childrenOf(
  sql: ReadOnlySql,
  parentId: number,
  after: string,
  limit: number,
  withProperties: boolean,
): Promise<ChildRow[]> {
  const rows = await sql.all(CHILDREN, parentId, after, limit, withProperties);
  return rows.map(({ packed, properties }) => unpack(packed, properties));
}

function unpack(packed: string, properties: ChildRow['properties']): ChildRow {
  let position = 0;
  const next = (): string => {
    const start = position;
    position = packed.indexOf('/', start) + 1;
    return packed.slice(start, position - 1);
  };
  return {
    id: Number(next()),
    isFolder: next() === 't',
    isLink: next() === 't',
    readOnly: next() === 't',
    size: Number(next()),
    mtime: Number(next()),
    created: Number(next()),
    uploaded: Number(next()),
    etag: next(),
    checksums: next(),
    name: packed.slice(position),
    properties,
  };
}
