import pg from 'pg';
import type { ServerSettings } from './address.js';

type Callback = (error: Error | undefined, result?: unknown) => void;
type Request = string | pg.QueryConfig<unknown[]> | pg.Submittable;

/** A standby lags, so a file that was just acknowledged would be missing there. */
export const STANDBY = 'DAVIT_DATABASE_URL leads to a standby.';

export function setAll(settings: ServerSettings, scope: 'SESSION' | 'LOCAL'): string {
  return Object.entries(settings)
    .map(([name, value]) => `SET ${scope} ${name} = ${pg.escapeLiteral(value)};`)
    .join(' ');
}

/**
 * A connection to a pooler that may give each transaction another server connection, and share those with other
 * clients. So nothing may outlast a transaction: statements lose their names, and whatever begins a transaction
 * takes the settings and the check for a standby along, in the same round trip. It stands in for the client's
 * `query`, which is the one place that Prisma's queries pass too.
 */
export class SharedConnection {
  private readonly send: (query: pg.Submittable) => unknown;

  constructor(
    private readonly client: pg.ClientBase,
    public settings: ServerSettings,
  ) {
    this.send = client.query.bind(client);
    Object.assign(client, { query: this.query.bind(this) });
  }

  private query(request: Request, values?: unknown[], callback?: Callback): unknown {
    if (typeof request !== 'string' && 'submit' in request) return this.send(request);
    const config = typeof request === 'string' ? { text: request } : request;
    const unnamed = { ...config, name: undefined, values: values ?? config.values };
    if (callback) return this.run(unnamed, callback);
    return new Promise((resolve, reject) =>
      this.run(unnamed, (error, result) => (error ? reject(error) : resolve(result))),
    );
  }

  private run(config: pg.QueryConfig<unknown[]>, callback: Callback): void {
    let added = 0;
    const query = new pg.Query<Record<string, unknown>>(config, (error, answer) => {
      if (error || added === 0) return callback(error, answer);
      const results = [answer].flat();
      if (Object.values(results[added - 1]?.rows[0] ?? {})[0] !== 'off') return callback(new Error(STANDBY));
      callback(undefined, results.length === added + 1 ? results[added] : results.slice(added));
    });
    const submit = query.submit.bind(query);
    // Only when its turn has come is it known whether a transaction is open.
    query.submit = (connection) => {
      if (this.client.getTransactionStatus() !== 'I') return submit(connection);
      if (!config.values?.length) {
        // These take no snapshot, so a BEGIN that follows can still choose its isolation level.
        added = Object.keys(this.settings).length + 1;
        return connection.query(`${setAll(this.settings, 'LOCAL')} SHOW in_hot_standby; ${config.text}`);
      }
      added = 1;
      connection.stream.cork();
      this.sendSettings(connection);
      process.nextTick(() => connection.stream.uncork());
      return submit(connection);
    };
    this.send(query);
  }

  /** Without a Sync after it, this is in one transaction with the statement that follows. */
  private sendSettings(connection: pg.Connection): void {
    const calls = Object.entries(this.settings).map(
      ([name, value]) => `set_config('${name}', ${pg.escapeLiteral(value)}, true)`,
    );
    const text = `SELECT current_setting('in_hot_standby'), ${calls.join()}`;
    connection.parse({ name: '', text, types: [] }, true);
    connection.bind({}, true);
    connection.describe({ type: 'P' }, true);
    connection.execute({}, true);
  }
}
