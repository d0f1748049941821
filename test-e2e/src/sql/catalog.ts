import type pg from 'pg';

export interface SqlType {
  /** As SQL spells it. */
  readonly name: string;
  /** PostgreSQL's `typcategory`, such as N for numbers and S for strings. */
  readonly category: string;
  /** Of an enum. */
  readonly labels: readonly string[];
  /** Of an array. */
  readonly element?: SqlType;
}

/** Gives the value of an SQL expression as the product gets it, through its own type parsers. */
export type Fetch = (expression: string) => Promise<unknown>;

interface TypeRow extends Omit<SqlType, 'element'> {
  readonly oid: number;
  readonly elementOid: number;
}

const TYPES = `SELECT oid, format_type(oid, NULL) AS name, typcategory AS category, typelem AS "elementOid",
  ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) AS labels FROM pg_type t`;

/** Not the arrays: Prisma cannot declare a list NOT NULL. */
const NULLABLE = `SELECT attrelid || '.' || attnum AS key, attname::text AS name
  FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
  WHERE NOT attnotnull AND attndims = 0 AND relkind = 'r' AND relnamespace = current_schema()::regnamespace`;

/** A valid value for each category, and for the types that need one of their own. */
const LITERALS: Readonly<Record<string, string>> = {
  B: 'true',
  D: '2000-01-01 00:00:00',
  uuid: '00000000-0000-0000-0000-000000000000',
  pg_lsn: '0/0',
  json: '{}',
  jsonb: '{}',
};

/** The types and columns of one database. */
export class Catalog {
  private readonly parsed = new Map<string, Promise<unknown>>();

  private constructor(
    private readonly types: ReadonlyMap<number, TypeRow>,
    private readonly nullable: ReadonlyMap<string, string>,
    private readonly fetch: Fetch,
  ) {}

  static async read(client: pg.Client, fetch: Fetch): Promise<Catalog> {
    const types = await client.query<TypeRow>(TYPES);
    const nullable = await client.query<{ key: string; name: string }>(NULLABLE);
    return new Catalog(
      new Map(types.rows.map((type) => [type.oid, type])),
      new Map(nullable.rows.map(({ key, name }) => [key, name])),
      fetch,
    );
  }

  type(oid: number): SqlType {
    const type = this.types.get(oid);
    if (!type) throw new Error(`The database has no type ${oid}.`);
    return { ...type, element: type.category === 'A' ? this.type(type.elementOid) : undefined };
  }

  /** The name of the table's column that `field` comes straight from, if that column may be null. */
  nullableSourceOf({ tableID, columnID }: pg.FieldDef): string | undefined {
    return this.nullable.get(`${tableID}.${columnID}`);
  }

  /** One value of `type`, as it arrives in a row. */
  exampleOf(type: SqlType): Promise<unknown> {
    const example = this.parsed.get(type.name) ?? this.fetch(expressionOf(type));
    this.parsed.set(type.name, example);
    return example;
  }
}

function expressionOf({ name, category, labels, element }: SqlType): string {
  if (element) return `ARRAY[${expressionOf(element)}]`;
  if (name === 'record') return 'ROW(1)';
  return `'${labels[0] ?? LITERALS[name] ?? LITERALS[category] ?? '1'}'::${name}`;
}
