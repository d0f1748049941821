import pg from 'pg';
import { type Transport, transportsFor } from './tls.js';

/** PostgreSQL's run-time settings, by name. */
export type ServerSettings = Readonly<Record<string, string>>;

/** What a database's URL says. */
export interface Address {
  readonly config: pg.ClientConfig;
  readonly transports: readonly [Transport, ...Transport[]];
  readonly poolMode: 'session' | 'transaction' | undefined;
  readonly timeouts: ServerSettings;
}

/** node-postgres would send these at start-up, where a pooler refuses them. */
const TIMEOUTS = ['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'];
const TLS = ['ssl', 'sslmode', 'sslrootcert', 'sslcert', 'sslkey', 'sslnegotiation'];
const OURS = new Set([...TIMEOUTS, ...TLS, 'pool_mode']);

export function parseAddress(url: string, env: NodeJS.ProcessEnv = process.env): Address {
  const [, location = url, query = ''] = /^([^?#]*)\?([^#]*)/.exec(url) ?? [];
  const given = new URLSearchParams(query);
  const parameter = (name: string): string | undefined => given.getAll(name).at(-1) || undefined;
  const others = query.split('&').filter((pair) => !OURS.has(pair.replace(/=.*/s, '')));
  const connectionString = `${location}?${others.join('&')}`;

  const poolMode = parameter('pool_mode');
  if (poolMode !== undefined && poolMode !== 'session' && poolMode !== 'transaction')
    throw new Error('The pool_mode of DAVIT_DATABASE_URL must be session or transaction.');

  const isSocket = new pg.Client({ connectionString }).host.startsWith('/');
  const transports: Address['transports'] = isSocket ? [false] : transportsFor(parameter, env);
  const isDirectTls = !isSocket && (parameter('sslnegotiation') ?? env.PGSSLNEGOTIATION) === 'direct';
  if (isDirectTls && transports.includes(false))
    throw new Error('In DAVIT_DATABASE_URL, sslnegotiation=direct needs sslmode=require or a stricter one.');

  const timeouts: Record<string, string> = {};
  for (const name of TIMEOUTS) {
    const value = parameter(name);
    if (value) timeouts[name] = value;
  }
  return {
    config: { connectionString, sslnegotiation: isDirectTls ? 'direct' : 'postgres' },
    transports,
    poolMode,
    timeouts,
  };
}
