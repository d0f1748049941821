import type { MessageInitShape } from '@bufbuild/protobuf';
import { type ListPageRequest, type ListPageResponseSchema, required, Sort } from '@davit/contracts';
import { type Sql, statement, type Statement } from '@davit/database';
import { LISTED_COLUMNS, type ListedRow } from '../../tree/rows.js';
import { Presenter } from '../../tree/present.js';
import type { Views } from '../../views/views.js';
import { addMarks } from '../../views/marks.js';
import { findFolder } from './reader.js';

type Page<Row = ListedRow> = Statement<
  [parentId: number, afterValue: number | null, afterName: string | null, limit: number],
  Row
>;

function pageStatement(column: 'size' | 'mtime', direction: 'ASC' | 'DESC'): Page {
  return statement(
    `page-by-${column}-${direction}`,
    `SELECT ${LISTED_COLUMNS} FROM nodes n
     WHERE parent_id = $1 AND ($2::bigint IS NULL OR (${column}, name) ${direction === 'ASC' ? '>' : '<'} ($2, $3))
     ORDER BY ${column} ${direction}, name ${direction} LIMIT $4`,
  );
}

/** The bound is never null, so that the index can begin there. A name has at most 255 bytes. */
function nameStatement(direction: 'ASC' | 'DESC'): Page<ListedRow & { unused: number | null }> {
  const bound = direction === 'ASC' ? `> coalesce($3, '')` : '< coalesce($3, repeat(chr(1114111), 64))';
  return statement(
    `page-by-name-${direction}`,
    `SELECT ${LISTED_COLUMNS}, $2::bigint AS unused FROM nodes n WHERE parent_id = $1 AND name ${bound} ORDER BY name ${direction} LIMIT $4`,
  );
}

const PAGES: Record<Sort, Record<'ASC' | 'DESC', Page>> = {
  [Sort.UNSPECIFIED]: { ASC: nameStatement('ASC'), DESC: nameStatement('DESC') },
  [Sort.SIZE]: { ASC: pageStatement('size', 'ASC'), DESC: pageStatement('size', 'DESC') },
  [Sort.MTIME]: { ASC: pageStatement('mtime', 'ASC'), DESC: pageStatement('mtime', 'DESC') },
};

export async function listPage(
  sql: Sql,
  views: Views,
  request: ListPageRequest,
): Promise<MessageInitShape<typeof ListPageResponseSchema>> {
  const { path, sort, descending, after, limit } = request;
  const { tree } = await views.openIn(sql, required(request.caller), path);
  const place = await findFolder(tree, request);
  const rows = await sql.all(
    PAGES[sort][descending ? 'DESC' : 'ASC'],
    place.node.id,
    after?.value ?? null,
    after?.name ?? null,
    limit + 1,
  );
  const presenter = await Presenter.at(tree, place);
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  const children = rows
    .slice(0, limit)
    .filter((row) => presenter.shows(row))
    .map((row) => presenter.node(row));
  await addMarks(sql, required(request.caller), children, { favorites: true });
  return { children, next: last && { name: last.name, value: sort === Sort.SIZE ? last.size : last.mtime } };
}
