import type { Socket } from 'node:net';
import type { Logger } from '@davit/telemetry';
import pg from 'pg';
import type { Address, ServerSettings } from './address.js';
import { announcedProcess, NegotiatingPool } from './negotiating-pool.js';
import { setAll, SharedConnection, STANDBY } from './shared-connection.js';

/** PostgreSQL ends a transaction whose client is silent this long, so a frozen replica lets go of its locks. */
export const IDLE_TRANSACTION_MS = 10_000;
const STATEMENT_MS = 120_000;
const SILENCE_MS = STATEMENT_MS + 5000;

const FOR_REQUESTS: ServerSettings = {
  statement_timeout: String(STATEMENT_MS),
  idle_in_transaction_session_timeout: String(IDLE_TRANSACTION_MS),
  // Prisma writes times without an offset, and ignores it on reading. No driver reads another style.
  TimeZone: 'UTC',
  DateStyle: 'ISO, MDY',
  // Every statement is written for an index. Left to choose, the planner prepares a scan while a table is
  // nearly empty, and keeps it through the first large upload, until the table is next analysed.
  jit: 'off',
  enable_seqscan: 'off',
  plan_cache_mode: 'force_generic_plan',
};

const FOR_LONG_WORK: ServerSettings = {
  statement_timeout: '0',
  idle_in_transaction_session_timeout: '0',
  enable_seqscan: 'on',
  plan_cache_mode: 'auto',
};

/** So that the locks of an updater whose machine has died end within half a minute. */
const KEEPALIVE: ServerSettings = {
  tcp_keepalives_idle: '10',
  tcp_keepalives_interval: '5',
  tcp_keepalives_count: '4',
};

/** Opens pools whose connections have Davit's settings, whether they lead to PostgreSQL or to a pooler. */
export class Connections {
  private readonly settings: ServerSettings;
  private readonly pooled = new WeakMap<pg.ClientBase, SharedConnection | undefined>();
  private hasReportedPooler = false;

  constructor(
    private readonly address: Address,
    private readonly name: string,
    private readonly log: Logger,
  ) {
    this.settings = { ...FOR_REQUESTS, ...address.timeouts };
  }

  /** Connects on first use. */
  openPool(max: number): pg.Pool {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    const pool: pg.Pool = new NegotiatingPool(this.address, {
      max,
      types,
      application_name: this.name,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      connectionTimeoutMillis: 10_000,
      idleTimeoutMillis: 300_000,
      // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool awaits it, whatever its type says
      onConnect: async (client) => {
        // A connection can break while no query is waiting on it. Unheard, that would end the process.
        client.on('error', ({ message }) => {
          // The pool does not wait for its sockets to close, so an embedded server may stop before they have.
          if (!pool.ending) this.log.warn('A database connection broke', { because: message });
        });
        // A server that vanishes sends no reset, and TCP would wait a quarter of an hour for it.
        const socket = socketOf(client);
        socket
          .setTimeout(SILENCE_MS)
          .on('timeout', () => socket.destroy(new Error('The database is silent')));
        await this.prepare(client);
      },
    });
    pool.on('error', () => undefined);
    pool.on('acquire', (client) => socketOf(client).setTimeout(SILENCE_MS));
    pool.on('release', (_, client) => socketOf(client).setTimeout(0));
    return pool;
  }

  isPooled(client: pg.ClientBase): boolean {
    return this.pooled.has(client);
  }

  /** Lifts the time limits, and allows scans. The connection must not go back to its pool. */
  async dedicate(client: pg.ClientBase): Promise<void> {
    if (this.isPooled(client)) {
      const shared = this.pooled.get(client) ?? new SharedConnection(client, this.settings);
      shared.settings = { ...this.settings, ...FOR_LONG_WORK };
    } else {
      await client.query(setAll({ ...FOR_LONG_WORK, ...KEEPALIVE }, 'SESSION'));
    }
    socketOf(client).setTimeout(0);
  }

  /** A pooler refuses settings in the start-up message, so they follow it. */
  private async prepare(client: pg.ClientBase): Promise<void> {
    const { poolMode } = this.address;
    const { rows } = await client.query<{ standby: boolean; pid: number }>(
      'SELECT pg_is_in_recovery() AS standby, pg_backend_pid() AS pid',
    );
    if (rows[0]?.standby) throw new Error(STANDBY);
    const isPooled = poolMode === 'transaction' || rows[0]?.pid !== announcedProcess(client);
    // No test tells the modes apart: an idle pooler in transaction mode gives the same connection every time.
    const isShared = isPooled && poolMode !== 'session';
    if (!isShared) await client.query(setAll(this.settings, 'SESSION'));
    if (!isPooled) return;
    this.pooled.set(client, isShared ? new SharedConnection(client, this.settings) : undefined);
    if (!this.hasReportedPooler)
      this.log.info('The database is behind a pooler', { mode: poolMode ?? 'transaction (assumed)' });
    this.hasReportedPooler = true;
  }
}

export function socketOf(client: pg.ClientBase): Socket {
  return (client as pg.Client).connection.stream as Socket;
}
