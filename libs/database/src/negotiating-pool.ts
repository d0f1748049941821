import { TLSSocket } from 'node:tls';
import { codeOf, explain } from '@davit/errors';
import pg from 'pg';
import type { Address } from './address.js';

type Acquired = (
  error: Error | undefined,
  client: pg.PoolClient | undefined,
  done: (release?: unknown) => void,
) => void;

/** For this long, new connections begin with the way that the last one fell back to. */
const FALLBACK_MS = 60_000;
const INVALID_AUTHORIZATION = '28000';
/** Neither node-postgres nor PgBouncer gives these a code of their own. */
const NO_TLS = 'The server does not support SSL connections';
const ONLY_TLS = 'SSL required';

const announced = new WeakMap<pg.ClientBase, number>();

/** The id of the server process, as told at the login. A pooler makes one up. */
export function announcedProcess(client: pg.ClientBase): number | undefined {
  return announced.get(client);
}

/** A failure to connect that another choice about TLS might avoid. */
class Refusal extends Error {}

/** A pool that tries the ways of an address in turn, as libpq does for `sslmode=prefer`. */
export class NegotiatingPool extends pg.Pool {
  private readonly ways: number;
  /** The latest of each way. Connections that begin together steer each other, so one may not have met them all. */
  private readonly refusals: Refusal[];

  constructor({ config, transports }: Address, options: pg.PoolConfig) {
    const settled = { ...options, ...config };
    const refusals: Refusal[] = [];
    super({ ...settled, Client: clientClass(settled, transports, refusals) });
    this.refusals = refusals;
    this.ways = transports.length;
  }

  override connect(): Promise<pg.PoolClient>;
  override connect(callback: Acquired): void;
  override connect(callback?: Acquired): Promise<pg.PoolClient> | void {
    if (callback) return this.acquire(callback);
    return new Promise((resolve, reject) =>
      this.acquire((error, client) =>
        client ? resolve(client) : reject(error ?? new Error('No connection')),
      ),
    );
  }

  private acquire(callback: Acquired, attempt = 1): void {
    super.connect((error, client, done) => {
      if (!(error instanceof Refusal)) return callback(error, client, done);
      if (attempt < this.ways) return this.acquire(callback, attempt + 1);
      const reasons = [...new Set(Object.values(this.refusals).map(explain))];
      callback(reasons.length > 1 ? new Error(reasons.join('; and then: ')) : error, undefined, done);
    });
  }
}

function clientClass(
  config: pg.ClientConfig,
  transports: Address['transports'],
  refusals: Refusal[],
): new () => pg.Client {
  let fallback = { way: 0, until: 0 };
  return class extends pg.Client {
    private readonly way: number;

    constructor() {
      const way = Date.now() < fallback.until ? fallback.way : 0;
      const transport = transports[way];
      super({ ...config, ssl: transport ? transport() : false });
      this.way = way;
      this.connection.once('backendKeyData', ({ processID }: { processID: number }) =>
        announced.set(this, processID),
      );
    }

    override connect(): Promise<pg.Client>;
    override connect(callback: (error?: Error) => void): void;
    override connect(callback?: (error?: Error) => void): Promise<pg.Client> | void {
      const connected = super.connect().catch((error: unknown) => {
        const refusal = refusalOf(error, this);
        if (!refusal) throw error;
        fallback = { way: (this.way + 1) % transports.length, until: Date.now() + FALLBACK_MS };
        throw (refusals[this.way] = refusal);
      });
      if (!callback) return connected;
      connected.then(() => callback(), callback);
    }
  };
}

function refusalOf(cause: unknown, { connection: { stream } }: pg.Client): Refusal | undefined {
  if (!(cause instanceof Error)) return undefined;
  const code = codeOf(cause);
  // The socket has this fault also where it was told to overlook it. Then the error is another.
  if (stream instanceof TLSSocket && String(stream.authorizationError) === code) {
    const remedy =
      code === 'ERR_TLS_CERT_ALTNAME_INVALID'
        ? 'is for another host. Put a name that it lists in DAVIT_DATABASE_URL.'
        : code === 'CERT_HAS_EXPIRED' || code === 'CERT_NOT_YET_VALID'
          ? 'is not valid at this time. Renew it, or set the clock right.'
          : 'is not trusted. Name the file of its authority with sslrootcert in DAVIT_DATABASE_URL, or else with NODE_EXTRA_CA_CERTS.';
    return new Refusal(`The database's TLS certificate ${remedy}`, { cause });
  }
  if (cause.message === NO_TLS) return new Refusal('The database offers no TLS.');
  const isShakingHands = stream instanceof TLSSocket && !stream.authorized && !stream.authorizationError;
  if (code.startsWith('ERR_SSL_') || (isShakingHands && code !== ''))
    return new Refusal('The TLS handshake with the database failed.', { cause });
  if (code === INVALID_AUTHORIZATION || cause.message === ONLY_TLS)
    return new Refusal('The database refused the connection.', { cause });
  return undefined;
}
