import { pipeline } from 'node:stream/promises';
import type { PoolClient } from 'pg';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import { Sql } from './sql.js';

/**
 * One connection for long work: it has no time limits, and may scan whole tables. Behind a pooler nothing
 * outlasts a transaction, so keep settings, locks, temporary tables and COPY within one.
 */
export class Session extends Sql {
  constructor(private readonly client: PoolClient) {
    super(client);
  }

  /** Commits if `work` resolves. */
  async atomically<T>(work: () => Promise<T>): Promise<T> {
    await this.script('BEGIN');
    try {
      const result = await work();
      await this.script('COMMIT');
      return result;
    } catch (error) {
      await this.script('ROLLBACK').catch(() => undefined);
      throw error;
    }
  }

  /** `table` is SQL, with its columns. The bytes are PostgreSQL's text format. */
  copyOut(table: string): AsyncIterable<Buffer> {
    return this.client.query(copyTo(`COPY ${table} TO STDOUT`)).on('error', () => undefined);
  }

  copyIn(table: string, rows: AsyncIterable<Uint8Array>): Promise<void> {
    return pipeline(rows, this.client.query(copyFrom(`COPY ${table} FROM STDIN`)));
  }
}
