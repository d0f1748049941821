import { traced } from '@davit/telemetry';
import type { ClientBase, Pool, QueryResult, QueryResultRow } from 'pg';

type Effect = 'reads' | 'writes';

/** A prepared statement. Its type says what it takes, what each row holds, and whether it writes. */
export interface Statement<Values extends unknown[], Row, Does extends Effect = Effect> {
  readonly name: string;
  readonly text: string;
  readonly signature?: (...values: Values) => Row;
  readonly effect?: Does;
}

/** One with a `Row` counts as reading, unless it is declared with `'writes'`. */
export function statement<
  Values extends unknown[],
  Row = never,
  Does extends Effect = [Row] extends [never] ? 'writes' : 'reads',
>(name: string, text: string): Statement<Values, Row, Does> {
  return { name, text };
}

/** An `Sql` that takes no statement which writes. It may lock rows. */
export interface ReadOnlySql {
  all<Values extends unknown[], Row extends QueryResultRow>(
    query: Statement<Values, Row, 'reads'>,
    ...values: NoInfer<Values>
  ): Promise<Row[]>;
  first<Values extends unknown[], Row extends QueryResultRow>(
    query: Statement<Values, Row, 'reads'>,
    ...values: NoInfer<Values>
  ): Promise<Row | undefined>;
  one<Values extends unknown[], Row extends QueryResultRow>(
    query: Statement<Values, Row, 'reads'>,
    ...values: NoInfer<Values>
  ): Promise<Row>;
}

/** Runs statements, on the pool or inside one transaction. A `bigint` comes back as a number. */
export class Sql implements ReadOnlySql {
  constructor(private readonly target: Pool | ClientBase) {}

  async all<Values extends unknown[], Row extends QueryResultRow>(
    { name, text }: Statement<Values, Row>,
    ...values: NoInfer<Values>
  ): Promise<Row[]> {
    return (await this.query<Row>(name, text, values)).rows;
  }

  async first<Values extends unknown[], Row extends QueryResultRow>(
    query: Statement<Values, Row>,
    ...values: NoInfer<Values>
  ): Promise<Row | undefined> {
    return (await this.all(query, ...values))[0];
  }

  /** For a statement that always gives a row. */
  async one<Values extends unknown[], Row extends QueryResultRow>(
    query: Statement<Values, Row>,
    ...values: NoInfer<Values>
  ): Promise<Row> {
    const row = await this.first(query, ...values);
    if (!row) throw new Error(`The statement ${query.name} gave no row`);
    return row;
  }

  /** Returns the number of rows affected. */
  async run<Values extends unknown[]>(
    { name, text }: Statement<Values, unknown>,
    ...values: NoInfer<Values>
  ): Promise<number> {
    return (await this.query(name, text, values)).rowCount ?? 0;
  }

  /** Several statements without parameters. */
  async script(text: string): Promise<void> {
    await this.target.query(text);
  }

  private query<Row extends QueryResultRow>(
    name: string,
    text: string,
    values: unknown[],
  ): Promise<QueryResult<Row>> {
    return traced(`SQL ${name}`, { 'db.system.name': 'postgresql' }, () =>
      this.target.query<Row>({ name, text, values }),
    );
  }
}
