import type { MessageInitShape } from '@bufbuild/protobuf';
import { type Caller, required, type SearchRequest, type SearchResponseSchema } from '@davit/contracts';
import { type Sql, statement } from '@davit/database';
import { isWithin } from '@davit/paths';
import { addMarks, FAVORITES } from '../../views/marks.js';
import type { OccupiedPlace, Window } from '../../tree/place.js';
import { NODE_COLUMNS, type NodeRow } from '../../tree/rows.js';
import { isShare } from '../../tree/links.sql.js';
import type { Located, Locator } from '../../views/locator.js';
import { asksForFavorites, OF_FILES, OF_FOLDERS, QueryBuilder } from './filter.js';
import { unfoldedLetters } from './letters.js';

/** A part of a storage with up to this many folders is searched by them. A larger one is searched as the whole storage, and sifted. */
const MAX_FOLDERS = 5000;
const MAX_CANDIDATES_AT_ONCE = 20_000;
/** The best index depends on the values. */
const SEARCH_OPTIONS = `SET LOCAL plan_cache_mode = force_custom_plan; SET LOCAL statement_timeout = '20s'`;

const FOLDERS_WITHIN = statement<[folderId: number, storageId: number], { id: number }>(
  'folders-within',
  `WITH RECURSIVE within AS (
     SELECT $1::bigint AS id
     UNION ALL SELECT child.id FROM within, LATERAL (SELECT id FROM nodes WHERE storage_id = $2 AND parent_id = within.id AND is_folder OFFSET 0) child
   ) SELECT id FROM within LIMIT ${MAX_FOLDERS + 1}`,
);

const KEYS = ['name', 'size', 'mtime', 'id'] as const;
interface Order {
  readonly by: (typeof KEYS)[number];
  readonly descending: boolean;
}

/** One search, in one snapshot. Each window gives its first results, and those are merged. */
export class Search {
  private readonly caller: Caller;
  private readonly order: Order[];
  private readonly wanted: number;
  private favorites: number[] = [];
  private unfolded: ReadonlySet<string> = new Set();

  constructor(
    private readonly sql: Sql,
    private readonly locator: Locator,
    private readonly request: SearchRequest,
  ) {
    this.caller = required(request.caller);
    this.wanted = request.offset + request.limit + 1;
    const given = request.order.map(({ by, descending }) => ({
      by: required(KEYS.find((key) => key === by)),
      descending,
    }));
    const [first = { by: 'mtime', descending: true }, ...rest] = given;
    this.order = [first, ...rest, { by: 'id', descending: first.descending }];
  }

  async run(scope: OccupiedPlace): Promise<MessageInitShape<typeof SearchResponseSchema>> {
    const { sql, request, caller } = this;
    await sql.script(SEARCH_OPTIONS);
    if (request.filter && asksForFavorites(request.filter))
      this.favorites = (await sql.all(FAVORITES, caller.userKey)).map(({ id }) => id);
    this.unfolded = await unfoldedLetters(sql, request.filter);
    let found = await this.below(scope.window, scope.node.id);
    for (const window of this.locator.windows) {
      const depth = window.prefix.length - scope.path.length;
      if (
        depth <= 0 ||
        !isWithin(window.prefix, scope.path) ||
        (request.shallow && depth > 1) ||
        (window.link?.needsLogin && !caller.hasPassword)
      )
        continue;
      found = found.concat(
        await this.top(window),
        request.shallow || !window.link?.target.isFolder ? [] : await this.below(window, window.rootId),
      );
      found = this.first(found);
    }
    found = this.first(found);
    const results = found.slice(request.offset, this.wanted - 1).map((each) => this.locator.toFound(each));
    await addMarks(
      sql,
      caller,
      results.map(({ node }) => required(node)),
      request.details,
    );
    return { results, more: found.length === this.wanted };
  }

  /** A link has the name that the caller gave it. */
  private async top(window: Window): Promise<Located[]> {
    const query = this.builder(window);
    const name = `(${query.bind(window.prefix.at(-1), 'text')} COLLATE "C")`;
    const condition = query.condition(this.request.filter, { ...OF_FOLDERS, name }, 'n.is_folder');
    return this.locator.findRows(
      await this.select(
        query,
        `${name} <> '' AND n.id = ${query.bind(window.rootId, 'bigint')} AND ${condition}`,
      ),
      window,
    );
  }

  private async below(window: Window, folderId: number): Promise<Located[]> {
    const { request, sql } = this;
    const isWholeStorage = folderId === window.rootId && !isShare(window.link);
    const folders = request.shallow
      ? [{ id: folderId }]
      : isWholeStorage
        ? undefined
        : await sql.all(FOLDERS_WITHIN, folderId, window.storageId);
    const parents = folders && folders.length <= MAX_FOLDERS ? folders.map(({ id }) => id) : undefined;
    let found: Located[] = [];
    for (const isFolder of [false, true]) {
      const columns = isFolder ? OF_FOLDERS : OF_FILES;
      const order = this.order
        .map(({ by, descending }) => `${columns[by]} ${descending ? 'DESC' : 'ASC'}`)
        .join();
      // What is in the trash, or outside the folder, shows only when its path is looked up. So this may take several rounds.
      for (
        let [offset, limit, taken] = [0, this.wanted, 0];
        taken < this.wanted;
        offset += limit, limit = Math.min(4 * limit, MAX_CANDIDATES_AT_ONCE)
      ) {
        const query = this.builder(window);
        const conditions = [
          `n.storage_id = ${query.bind(window.storageId, 'bigint')} AND NOT n.is_link`,
          isFolder ? 'n.is_folder' : `NOT n.is_folder AND ${OF_FILES[this.order[0]?.by ?? 'id']} IS NOT NULL`,
          parents ? `n.parent_id = ANY (${query.bind(parents, 'bigint[]')})` : 'n.parent_id IS NOT NULL',
          query.condition(request.filter, columns, String(isFolder)),
        ];
        const rows = await this.select(
          query,
          `${conditions.join(' AND ')} ORDER BY ${order} OFFSET ${offset} LIMIT ${limit}`,
        );
        const inside = (await this.locator.findRows(rows, window)).filter(
          ({ row, path }) => row.id !== folderId && isWithin(path, request.path),
        );
        [found, taken] = [found.concat(inside), taken + inside.length];
        if (rows.length < limit) break;
      }
    }
    return found;
  }

  private builder({ link }: Window): QueryBuilder {
    return new QueryBuilder(this.favorites, link?.ownerId || this.caller.userId, this.unfolded);
  }

  private select({ values }: QueryBuilder, rest: string): Promise<NodeRow[]> {
    // Without a name it is not kept prepared.
    return this.sql.all(
      statement<unknown[], NodeRow>('', `SELECT ${NODE_COLUMNS} FROM nodes n WHERE ${rest}`),
      ...values,
    );
  }

  private first(found: Located[]): Located[] {
    const compare = (a: Located, b: Located, { by }: Order): number =>
      by === 'name'
        ? Buffer.compare(Buffer.from(a.path.at(-1) ?? ''), Buffer.from(b.path.at(-1) ?? ''))
        : a.row[by] - b.row[by];
    return found
      .sort((a, b) =>
        this.order.reduce(
          (result, order) => result || (order.descending ? compare(b, a, order) : compare(a, b, order)),
          0,
        ),
      )
      .slice(0, this.wanted);
  }
}
