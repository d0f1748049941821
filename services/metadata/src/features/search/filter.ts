import type { Filter } from '@davit/contracts';
import { foldedSql, foldingFor } from '@davit/database';
import { withoutLetters } from './letters.js';

/** The columns that a search compares. Only those of files are indexed. */
export interface Columns {
  readonly name: string;
  readonly size: string;
  readonly mtime: string;
  readonly id: string;
}

export const OF_FILES: Columns = { name: 'n.name', size: 'n.file_size', mtime: 'n.file_mtime', id: 'n.id' };
export const OF_FOLDERS: Columns = { ...OF_FILES, size: 'n.size', mtime: 'n.mtime' };

/** Builds one statement. Every value goes into `values`, and none into the text. */
export class QueryBuilder {
  readonly values: unknown[] = [];

  constructor(
    private readonly favorites: readonly number[],
    private readonly ownerId: string,
    /** Those whose case the database does not know. */
    private readonly unfolded: ReadonlySet<string>,
  ) {}

  bind(value: unknown, type: string): string {
    return `$${this.values.push(value)}::${type}`;
  }

  /** `isFolder` is SQL. As a constant, it lets the planner drop what cannot match. */
  condition(filter: Filter | undefined, columns: Columns, isFolder: string): string {
    const each = (filters: readonly Filter[]): string[] =>
      filters.map((inner) => this.condition(inner, columns, isFolder));
    const { test = { case: undefined } } = filter ?? {};
    switch (test.case) {
      case 'all':
        return `(${['true', ...each(test.value.filters)].join(' AND ')})`;
      case 'any':
        return `(${['false', ...each(test.value.filters)].join(' OR ')})`;
      case 'not':
        return `(NOT ${each([test.value]).join()})`;
      case 'name':
        return this.nameLike(columns.name, test.value);
      case 'type':
        return `(NOT ${isFolder} AND lower(split_part(${columns.name}, '.', -1)) = ANY (${this.bind(test.value.extensions, 'text[]')}) AND strpos(${columns.name}, '.') > 0)`;
      case 'size':
      case 'mtime':
      case 'id': {
        const ends = [
          ['>=', test.value.least],
          ['<=', test.value.most],
        ] as const;
        return `(${['true', ...ends.flatMap(([operator, value]) => (value === undefined ? [] : `${columns[test.case]} ${operator} ${this.bind(value, 'bigint')}`))].join(' AND ')})`;
      }
      case 'favorite':
        return `(${test.value ? '' : 'NOT'} n.id = ANY (${this.bind(this.favorites, 'bigint[]')}))`;
      case 'folder':
        return `(${isFolder} = ${test.value})`;
      case 'ownerId':
        return String(test.value.toLowerCase() === this.ownerId.toLowerCase());
      default:
        return 'true';
    }
  }

  /**
   * The index holds names as the database's locale folds them. It is asked for any character in the place of a
   * letter that the locale does not fold, and a second condition then sifts what it finds.
   */
  private nameLike(name: string, pattern: string): string {
    const loose = withoutLetters(pattern, this.unfolded);
    const indexed = `lower(${name} COLLATE "default") LIKE lower(${this.bind(loose, 'text')})`;
    if (loose === pattern) return `(${indexed})`;
    const [from, to] = foldingFor(pattern);
    const folding = [this.bind(from, 'text'), this.bind(to, 'text')] as const;
    return `(${indexed} AND ${foldedSql(name, ...folding)} LIKE ${foldedSql(this.bind(pattern, 'text'), ...folding)})`;
  }
}

export function asksForFavorites({ test }: Filter): boolean {
  if (test.case === 'all' || test.case === 'any') return test.value.filters.some(asksForFavorites);
  return test.case === 'not' ? asksForFavorites(test.value) : test.case === 'favorite';
}
