import { once } from 'node:events';
import { Cluster, Redis, type RedisCommander } from 'ioredis';
import { splitSentinels } from './redis-url.js';

const PATIENCE_MS = 500;
/** After a node of a cluster kept a command waiting, the next ones fail at once for this long. */
const REST_MS = 2000;

const retryStrategy = (attempt: number): number => Math.min(attempt * 100, 1000);

const FOR_EACH_SERVER = {
  // None is sent twice.
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  commandTimeout: PATIENCE_MS,
  // A frozen server loses its connection, so only the first commands wait for it.
  socketTimeout: PATIENCE_MS,
  connectTimeout: 5000,
  disconnectTimeout: PATIENCE_MS,
};

type Command<T> = (redis: RedisCommander) => Promise<T>;

/** One server, the primary that Sentinels name, or a cluster. A command never waits long: it fails instead. */
export class RedisConnection {
  private readonly server: Redis;
  private cluster: Cluster | undefined;
  private firstAttempt: Promise<unknown>;
  private restUntil = 0;
  private closed = false;

  constructor(
    text: string,
    private readonly onError: (error: unknown) => void,
    onFirstConnect: () => void,
  ) {
    const { url, sentinel } = splitSentinels(text);
    this.server = new Redis(url, {
      ...FOR_EACH_SERVER,
      ...sentinel,
      // Without a connection, commands fail at once.
      enableOfflineQueue: false,
      retryStrategy,
      // The primary has become a replica, and its name may lead to the new one by now.
      reconnectOnError: (error) => error.message.includes('READONLY'),
      sentinelRetryStrategy: retryStrategy,
      sentinelCommandTimeout: PATIENCE_MS,
      failoverDetector: true,
    });
    this.server.once('ready', onFirstConnect);
    this.firstAttempt = this.watch(this.server);
  }

  async run<T>(command: Command<T>): Promise<T> {
    await this.firstAttempt;
    if (this.cluster) return this.runInCluster(this.cluster, command);
    try {
      return await command(this.server);
    } catch (error) {
      // Only a node of a cluster answers so, and it has not run the command.
      if (this.closed || !(error instanceof Error && error.message.startsWith('MOVED '))) throw error;
      this.cluster ??= this.joinCluster();
      return this.run(command);
    }
  }

  close(): void {
    this.closed = true;
    this.server.disconnect();
    this.cluster?.disconnect();
  }

  private joinCluster(): Cluster {
    const { host, port, username, password, tls, family } = this.server.options;
    // Commands that are on their way still get their answers.
    this.server.quit().catch(() => this.server.disconnect());
    const cluster = new Cluster([{ host, port }], {
      redisOptions: { ...FOR_EACH_SERVER, username, password, tls, family },
      enableOfflineQueue: false,
      clusterRetryStrategy: retryStrategy,
      maxRedirections: 3,
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
      slotsRefreshInterval: 5000,
      // A certificate holds the name, not the address.
      dnsLookup: (name, found) => found(null, name),
    });
    this.firstAttempt = this.watch(cluster);
    return cluster;
  }

  /** The client of a cluster connects anew for each command, so each would wait for a frozen node. */
  private async runInCluster<T>(cluster: Cluster, command: Command<T>): Promise<T> {
    const began = performance.now();
    if (began < this.restUntil) throw new Error('A node of the cluster does not answer');
    try {
      return await command(cluster);
    } catch (error) {
      const now = performance.now();
      if (now - began >= PATIENCE_MS / 2) this.restUntil = now + REST_MS;
      throw error;
    }
  }

  /** Resolves when the client is ready, or has had its chance. */
  private watch(client: Redis | Cluster): Promise<unknown> {
    client.on('error', this.onError);
    return once(client, 'ready', { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => undefined);
  }
}
