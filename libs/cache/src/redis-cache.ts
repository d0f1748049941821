import { randomUUID } from 'node:crypto';
import { explain } from '@davit/errors';
import { gauge, type Logger } from '@davit/telemetry';
import type { RedisCommander } from 'ioredis';
import { Cache } from './cache.js';
import { wholeLifetime } from './lifetime.js';
import { LocalCounts } from './local-counts.js';
import { MemoryCache } from './memory-cache.js';
import { RedisConnection } from './redis-connection.js';

const PREFIX = 'davit:';
const PROBE_EVERY_MS = 1000;

/** One step, so that no counter is ever left without a lifetime. */
const INCREMENT = `
  local count = redis.call('INCR', KEYS[1])
  if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
  return count`;

const open = new Set<RedisCache>();
gauge('cache_failing', 'Whether Redis fails, so that this process caches and counts alone.', (report) => {
  if (open.size > 0) report(Number([...open].some(({ failing }) => failing)));
});

/**
 * What Redis does not take, for whatever reason, stays in this process's memory. Each command tries Redis first,
 * since it may refuse only some. A deletion can be lost: only its lifetime, or `take`, surely ends a value.
 */
export class RedisCache extends Cache {
  private readonly connection: RedisConnection;
  private readonly unshared = new MemoryCache();
  private readonly counts = new LocalCounts();
  /** While Redis fails. In a cluster, only the node that holds `name` may be at fault. */
  private failure: { name: string } | undefined;
  private nextProbe: NodeJS.Timeout | undefined;

  constructor(
    url: string,
    private readonly log: Logger,
  ) {
    super();
    this.connection = new RedisConnection(
      url,
      (error) => this.noteFailure(error, PREFIX),
      // So that a Redis that refuses some commands is known before anyone needs it.
      () => void this.probe(PREFIX),
    );
    open.add(this);
  }

  override get failing(): boolean {
    return this.failure !== undefined;
  }

  async get(key: string): Promise<string | undefined> {
    const shared = await this.attempt(key, (redis, name) => redis.get(name));
    const count = this.counts.read(key, shared === undefined ? undefined : Number(shared));
    if (count !== undefined) return String(count);
    const own = await this.unshared.get(key);
    // A Redis that takes no writes holds the older value. Once it is back, another replica may have written a newer.
    return this.failing ? (own ?? shared ?? undefined) : (shared ?? own);
  }

  async set(key: string, value: string, lifetimeMs: number): Promise<void> {
    const lifetime = wholeLifetime(lifetimeMs);
    const done = await this.attempt(key, (redis, name) => redis.set(name, value, 'PX', lifetime));
    this.counts.delete(key);
    await (done ? this.unshared.delete(key) : this.unshared.set(key, value, lifetime));
  }

  async add(key: string, value: string, lifetimeMs: number): Promise<boolean> {
    if ((await this.unshared.get(key)) !== undefined) return false;
    const lifetime = wholeLifetime(lifetimeMs);
    const done = await this.attempt(key, (redis, name) => redis.set(name, value, 'PX', lifetime, 'NX'));
    return done === undefined ? this.unshared.add(key, value, lifetime) : done === 'OK';
  }

  async increment(key: string, lifetimeMs: number): Promise<number> {
    const lifetime = wholeLifetime(lifetimeMs);
    const shared = await this.attempt(key, (redis, name) => redis.eval(INCREMENT, 1, name, lifetime));
    return this.counts.increment(key, lifetime, shared === undefined ? undefined : Number(shared));
  }

  async take(key: string): Promise<string | undefined> {
    const own = await this.unshared.take(key);
    const shared = await this.attempt(key, (redis, name) => redis.get(name));
    // Only the one whose deletion removed the value may have it.
    const removed = await this.attempt(key, (redis, name) => redis.del(name));
    return own ?? (removed === 1 ? (shared ?? undefined) : undefined);
  }

  async delete(key: string): Promise<void> {
    await this.attempt(key, (redis, name) => redis.del(name));
    this.counts.delete(key);
    await this.unshared.delete(key);
  }

  close(): Promise<void> {
    open.delete(this);
    clearTimeout(this.nextProbe);
    this.connection.close();
    return this.unshared.close();
  }

  /** Undefined if it failed. */
  private async attempt<T>(
    key: string,
    command: (redis: RedisCommander, name: string) => Promise<T>,
  ): Promise<T | undefined> {
    try {
      return await this.connection.run((redis) => command(redis, PREFIX + key));
    } catch (error) {
      this.noteFailure(error, PREFIX + key);
      return undefined;
    }
  }

  /** A failure is over only when every kind of command works. The braces choose the node that holds `beside`. */
  private async probe(beside: string): Promise<void> {
    const [name, failure] = [`${PREFIX}probe:{${beside}}:${randomUUID()}`, this.failure];
    try {
      await this.connection.run(async (redis) => {
        await redis.eval(INCREMENT, 1, name, PROBE_EVERY_MS);
        await redis.set(name, '', 'PX', PROBE_EVERY_MS);
        await redis.get(name);
        await redis.del(name);
      });
    } catch (error) {
      this.noteFailure(error, beside);
      return;
    }
    if (!failure || failure !== this.failure) return;
    this.failure = undefined;
    this.log.info('Redis works again');
  }

  /** Logs once per outage, and only the message: ioredis attaches the command, password included. */
  private noteFailure(error: unknown, name: string): void {
    if (!open.has(this)) return;
    if (!this.failure)
      this.log.warn('Redis fails, so this process caches and counts wrong passwords alone', {
        because: explain(error),
      });
    const failure = (this.failure ??= { name });
    this.nextProbe ??= setTimeout(() => {
      this.nextProbe = undefined;
      void this.probe(failure.name);
    }, PROBE_EVERY_MS).unref();
  }
}
