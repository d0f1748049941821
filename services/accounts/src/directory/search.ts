import type { Page } from '@davit/contracts';
import { foldedSql, type Folding, foldingFor, type Sql, statement } from '@davit/database';
import { after } from './directory.js';
import { containing } from './rules.js';

type Search = [pattern: string, ...Folding, after: string, offset: number, limit: number | null];

/** Prisma's own comparison is ILIKE, which knows only the letters of the database's locale. */
function matching(...columns: string[]): string {
  const like = (column: string): string =>
    `${foldedSql(column, '$2', '$3')} LIKE ${foldedSql('$1::text', '$2', '$3')}`;
  return `(${columns.map(like).join(' OR ')}) AND folded > $4`;
}

const PAGE = 'ORDER BY folded OFFSET $5 LIMIT $6';

const USERS = statement<[...Search, groupKey: string | null], { key: string }>(
  'search-users',
  `SELECT key FROM users WHERE ${matching('id', 'display_name', 'email')}
     AND ($7::uuid IS NULL OR key IN (SELECT user_key FROM memberships WHERE group_key = $7)) ${PAGE}`,
);

const GROUPS = statement<Search, { key: string; id: string }>(
  'search-groups',
  `SELECT key, id FROM groups WHERE ${matching('id')} ${PAGE}`,
);

/** The keys of a page of users whose id, display name or email address holds the search, in any letter case. */
export async function searchUsers(sql: Sql, page: Page, groupKey: string | undefined): Promise<string[]> {
  return (await sql.all(USERS, ...valuesOf(page), groupKey ?? null)).map(({ key }) => key);
}

export function searchGroups(sql: Sql, page: Page): Promise<{ key: string; id: string }[]> {
  return sql.all(GROUPS, ...valuesOf(page));
}

function valuesOf(page: Page): Search {
  const pattern = containing(page.search);
  return [pattern, ...foldingFor(pattern), after(page).gt, page.offset, page.limit ?? null];
}
