interface Planted {
  readonly title: string;
  /** Of a file whose first line imports `statement` and `Statement`. */
  readonly source: string;
  readonly reports: readonly string[];
}

export const PLANTED_TYPES = `CREATE TYPE planted_side AS ENUM ('left', 'right')`;

/** Files that the check is tried on, with all that it must say of each. */
export const PLANTED: readonly Planted[] = [
  {
    title: 'accepts each type as it really arrives',
    source: `statement<[], { a: number; b: string; c: string[]; d: Uint8Array; e: Date; f: { x: number }[]; g: 'left' | 'right' }>('',
      "SELECT 1::int8 a, 1::numeric b, ARRAY[1::int8] c, ''::bytea d, now() e, '[]'::jsonb f, 'left'::planted_side g")`,
    reports: [],
  },
  {
    title: 'accepts each type as it may be sent',
    source: `statement<[number | null, readonly string[], Buffer, Date, { x: 1 }, 'left']>('',
      'SELECT WHERE ($1::int8, $2::uuid[], $3::bytea, $4::timestamptz, $5::jsonb, $6::planted_side) IS NULL')`,
    reports: [],
  },
  {
    title: 'reports a wrong column name, in both directions',
    source: `statement<[], { isFolder: boolean }>('wrong-name', 'SELECT is_folder FROM nodes')`,
    reports: [
      'FILE:2 (wrong-name): Row has "isFolder", but no column does',
      'FILE:2 (wrong-name): column "is_folder" is not in Row',
    ],
  },
  {
    title: 'reports a column that comes twice',
    source: `statement<[], { id: number }>('twice', 'SELECT n.id, s.id FROM nodes n, storages s')`,
    reports: ['FILE:2 (twice): column "id" comes twice'],
  },
  {
    title: 'reports a wrong column type',
    source: `statement<[], { a: number; b: number[]; c: string; d: { at: Date }; e: 'left'; f: any }>('wrong-type',
      "SELECT sum(size) a, array_agg(id) b, now() c, '{}'::json d, 'left'::planted_side e, 1 f FROM nodes")`,
    reports: [
      'FILE:2 (wrong-type): column "a" is numeric and arrives as string, but Row has number',
      'FILE:2 (wrong-type): column "b" is bigint[] and arrives as string[], but Row has number[]',
      'FILE:2 (wrong-type): column "c" is timestamp with time zone and arrives as Date, but Row has string',
      'FILE:2 (wrong-type): column "d" is json and arrives as object, but Row has { at: Date; }',
      'FILE:2 (wrong-type): column "e" is planted_side and arrives as string, but Row has "left"',
      'FILE:2 (wrong-type): column "f" is integer and arrives as number, but Row has any',
    ],
  },
  {
    title: 'reports a column that may be null, unless the statement leaves out its nulls',
    source: `statement<[], { id: number }>('nullable', 'SELECT parent_id AS id FROM nodes');
      statement<[], { id: number }>('filtered', 'SELECT parent_id AS id FROM nodes WHERE parent_id IS NOT NULL')`,
    reports: ['FILE:2 (nullable): column "id" may be null, but Row has number'],
  },
  {
    title: 'reports a column that does not exist',
    source: `statement<[], { colour: string }>('no-column', 'SELECT colour FROM nodes')`,
    reports: ['FILE:2 (no-column): PostgreSQL refuses it: column "colour" does not exist'],
  },
  {
    title: 'reports a wrong number of parameters',
    source: `statement<[id: number]>('too-few', 'DELETE FROM nodes WHERE id = $1 AND name = $2');
      statement<[id: number]>('too-many', 'DELETE FROM nodes');
      statement<number[]>('any-number', 'DELETE FROM nodes WHERE id = $1')`,
    reports: [
      'FILE:2 (too-few): it takes 2 parameters, but Values has 1',
      'FILE:3 (too-many): it takes 0 parameters, but Values has 1',
      'FILE:4 (any-number): Values is number[], which is no fixed list',
    ],
  },
  {
    title: 'reports a wrong parameter type',
    source: `statement<[string, number[], string[], 'up']>('wrong-value',
      'UPDATE nodes SET properties = $3 WHERE id = $1 AND name = ANY ($2) AND $4::planted_side IS NULL')`,
    reports: [
      'FILE:2 (wrong-value): $1 is bigint, but Values has string',
      'FILE:2 (wrong-value): $2 is text[], but Values has number[]',
      'FILE:2 (wrong-value): $3 is jsonb, but Values has string[]',
      'FILE:2 (wrong-value): $4 is planted_side, but Values has "up"',
    ],
  },
  {
    title: 'reports a statement that writes and is typed as reading',
    source: `statement<[], { id: number }>('hidden-write', 'DELETE FROM nodes RETURNING id');
      statement<[], { id: number }, 'writes'>('open-write', 'DELETE FROM nodes RETURNING id');
      statement<[], { id: number }>('row-lock', 'SELECT id FROM nodes FOR NO KEY UPDATE')`,
    reports: [`FILE:2 (hidden-write): it has DELETE, so its third type argument must be 'writes'`],
  },
  {
    title: 'reports one name with two texts',
    source: `statement<[]>('namesake', 'DELETE FROM nodes');
      statement<[]>('namesake', 'DELETE FROM locks')`,
    reports: [
      'FILE:2 (namesake): FILE:3 has the same name and another text',
      'FILE:3 (namesake): FILE:2 has the same name and another text',
    ],
  },
  {
    title: 'reads fragments from other packages, under another name for the function',
    source: `import { NEW_ETAG_SQL, statement as prepared } from '@davit/database';
      const [ALIAS] = ['etag'];
      prepared<[]>('fragments', \`SELECT \${NEW_ETAG_SQL} AS \${ALIAS}\`)`,
    reports: ['FILE:4 (fragments): column "etag" is not in Row'],
  },
  {
    title: 'checks each call of a function that makes statements',
    source: `function by<Value>(column: string): Statement<[Value], never> {
        return statement('by-' + column, \`DELETE FROM nodes WHERE \${column} = $1\`);
      }
      by<number>('size');
      by<number>('etag')`,
    reports: ['FILE:6 (by-etag): $1 is text, but Values has number'],
  },
  {
    title: 'checks a statement that is built at run time through its sample',
    source: `class Planted {
        find(column: string) { return statement<unknown[], { name: number }>('', \`SELECT \${column} FROM nodes\`); }
      }`,
    reports: ['FILE:3 (in Planted.find): column "name" is text and arrives as string, but Row has number'],
  },
  {
    title: 'reports a statement that it cannot read',
    source: `export function clear(table: string) { void statement<[]>('', \`DELETE FROM \${table}\`); }
      export const unused = (text: string) => statement<[]>('', text);
      let text = 'SELECT'; statement<[]>('', text);
      const alias = statement<[]>;
      async function late() { const { statement } = await import('@davit/database'); }`,
    reports: [
      'FILE:2 (in clear): it cannot be read: table is only known at run time',
      'FILE:4 (in the module): it cannot be read: text is only known at run time',
      'FILE:5 (in alias): it cannot be read: statement is not called directly',
      'FILE:6 (in late): it cannot be read: statement is not called directly',
      'FILE:3 (in unused): it cannot be read: no call of this function was found',
    ],
  },
];
