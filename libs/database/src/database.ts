import { DavitError } from '@davit/errors';
import { gauge, type Logger, traced } from '@davit/telemetry';
import { PrismaPg } from '@prisma/adapter-pg';
import type pg from 'pg';
import { parseAddress } from './address.js';
import { Connections, IDLE_TRANSACTION_MS, socketOf } from './connections.js';
import { PrismaClient } from './generated/client.js';
import { lockForSession, whileLockedInTransaction } from './locks.js';
import { Session } from './session.js';
import { Sql } from './sql.js';

export class Database extends Sql {
  /** For ordinary queries. */
  readonly prisma: PrismaClient;

  private constructor(
    private readonly connections: Connections,
    private readonly pool: pg.Pool,
  ) {
    super(pool);
    this.prisma = new PrismaClient({
      adapter: new PrismaPg(pool),
      transactionOptions: { maxWait: IDLE_TRANSACTION_MS, timeout: 3 * IDLE_TRANSACTION_MS },
    });
  }

  /** Connects on first use. */
  static open(url: string, size: number, log: Logger, name = 'davit'): Database {
    const connections = new Connections(parseAddress(url), name, log);
    const pool = connections.openPool(size);
    gauge('database_connections', 'Connections of the pool, and requests that wait for one.', (report) => {
      report(pool.totalCount - pool.idleCount, { state: 'busy' });
      report(pool.idleCount, { state: 'idle' });
      report(pool.waitingCount, { state: 'waiting' });
    });
    return new Database(connections, pool);
  }

  /** Commits if `work` resolves. If the commit itself fails, the outcome is unknown. */
  async transaction<T>(work: (sql: Sql) => Promise<T>, isolation = 'READ COMMITTED'): Promise<T> {
    const client = await this.pool.connect();
    try {
      await client.query(`BEGIN ISOLATION LEVEL ${isolation}`);
      const result = await work(new Sql(client));
      const { command } = await traced('SQL commit', {}, () => client.query('COMMIT'));
      if (command !== 'COMMIT') throw new Error('The transaction had failed, and was rolled back');
      client.release();
      return result;
    } catch (error) {
      await rollBackAndRelease(client);
      throw error;
    }
  }

  /** Everything that `read` sees is from one moment. */
  async *snapshot<T>(read: (sql: Sql) => AsyncIterable<T>): AsyncGenerator<T> {
    const client = await this.pool.connect();
    try {
      await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
      yield* read(new Sql(client));
    } finally {
      // Nothing that was read depends on it.
      void rollBackAndRelease(client);
    }
  }

  /** The connection ends with `work`, and so does a transaction that it leaves open. */
  session<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.dedicated(this.pool, (client) => work(new Session(client)));
  }

  /**
   * A session that waits for the advisory lock `name`. The lock ends with `work` or with this process, and a
   * session that loses it can do nothing more.
   */
  exclusiveSession<T>(name: string, work: (session: Session) => Promise<T>, onWait?: () => void): Promise<T> {
    return this.dedicated(this.pool, async (client) => {
      if (!this.connections.isPooled(client)) {
        await lockForSession(client, name, onWait);
        return work(new Session(client));
      }
      const onLost = (cause: unknown): void =>
        void socketOf(client).destroy(
          new DavitError('unavailable', `The connection that held the lock ${name} broke.`, { cause }),
        );
      // Apart from the pool, so that the smallest pool is still enough for the work.
      const spare = this.connections.openPool(1);
      return this.dedicated(spare, (holder) =>
        whileLockedInTransaction(holder, name, () => work(new Session(client)), { onWait, onLost }),
      ).finally(() => spare.end());
    });
  }

  private async dedicated<T>(pool: pg.Pool, work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    const client = await pool.connect().catch((cause: unknown) => {
      throw new DavitError('unavailable', 'The database is out of reach.', { cause });
    });
    try {
      await this.connections.dedicate(client);
      return await work(client);
    } finally {
      client.release(true);
    }
  }

  async close(): Promise<void> {
    await this.prisma.$disconnect();
    await this.pool.end();
  }
}

async function rollBackAndRelease(client: pg.PoolClient): Promise<void> {
  const broken = await client.query('ROLLBACK').then(
    () => false,
    () => true,
  );
  client.release(broken);
}
