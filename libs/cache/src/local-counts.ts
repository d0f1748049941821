import { LRUCache } from 'lru-cache';
import { wholeLifetime } from './lifetime.js';

const MAX_COUNTS = 100_000;

interface Count {
  /** What Redis last said. */
  shared: number;
  /** This process's increments that Redis did not take. */
  missed: number;
}

/** Lets counts go on from where they were when Redis fails, and keeps what was counted meanwhile when it is back. */
export class LocalCounts {
  private readonly counts = new LRUCache<string, Count>({ max: MAX_COUNTS, ttlResolution: 0 });

  /** Notes an increment and returns the whole count. `shared` is Redis's answer, if it gave one. */
  increment(key: string, lifetimeMs: number, shared: number | undefined): number {
    let count = this.counts.get(key);
    if (!count || (shared === 1 && count.missed === 0)) {
      count = { shared: 0, missed: 0 };
      this.counts.set(key, count, { ttl: wholeLifetime(lifetimeMs) });
    }
    if (shared === undefined) count.missed++;
    else count.shared = shared;
    return count.shared + count.missed;
  }

  /** The whole count, if the key is one that this process counts. `shared` is Redis's answer, if it gave one. */
  read(key: string, shared: number | undefined): number | undefined {
    const count = this.counts.get(key);
    if (!count) return undefined;
    count.shared = shared ?? count.shared;
    return count.shared + count.missed || undefined;
  }

  delete(key: string): void {
    this.counts.delete(key);
  }
}
