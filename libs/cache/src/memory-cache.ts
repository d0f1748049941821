import { LRUCache } from 'lru-cache';
import { Cache } from './cache.js';
import { wholeLifetime } from './lifetime.js';

/** Roughly what the bookkeeping of one entry takes. */
const ENTRY_OVERHEAD = 100;

/** A cache for one process. When it is full, what was used longest ago goes first. */
export class MemoryCache extends Cache {
  private readonly entries: LRUCache<string, string>;

  constructor(maxBytes = 32 * 2 ** 20) {
    super();
    this.entries = new LRUCache({
      maxSize: maxBytes,
      sizeCalculation: (value, key) => ENTRY_OVERHEAD + 2 * (key.length + value.length),
      ttlResolution: 0,
    });
  }

  get(key: string): Promise<string | undefined> {
    return Promise.resolve(this.entries.get(key));
  }

  set(key: string, value: string, lifetimeMs: number): Promise<void> {
    this.entries.set(key, value, { ttl: wholeLifetime(lifetimeMs) });
    return Promise.resolve();
  }

  add(key: string, value: string, lifetimeMs: number): Promise<boolean> {
    if (this.entries.has(key)) return Promise.resolve(false);
    return this.set(key, value, lifetimeMs).then(() => true);
  }

  increment(key: string, lifetimeMs: number): Promise<number> {
    const count = Number(this.entries.get(key) ?? 0) + 1;
    this.entries.set(key, String(count), { ttl: wholeLifetime(lifetimeMs), noUpdateTTL: count > 1 });
    return Promise.resolve(count);
  }

  take(key: string): Promise<string | undefined> {
    const value = this.entries.get(key);
    this.entries.delete(key);
    return Promise.resolve(value);
  }

  delete(key: string): Promise<void> {
    this.entries.delete(key);
    return Promise.resolve();
  }

  close(): Promise<void> {
    this.entries.clear();
    return Promise.resolve();
  }
}
