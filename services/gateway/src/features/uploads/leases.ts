import { setTimeout as sleep } from 'node:timers/promises';
import { Cache } from '@davit/cache';
import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';

/** How long the others wait for a replica that died. */
const LEASE_MS = 6000;
const RENEW_EVERY_MS = 2000;
const POLL_EVERY_MS = 100;

/** Keeps replicas from doing the same long work at once. It saves effort, and guarantees nothing. */
@Injectable()
export class Leases {
  constructor(private readonly cache: Cache) {}

  /** Waits its turn for as long as `wanted` holds. Work that has begun runs to its end. */
  async whileHolding<T>(name: string, wanted: () => boolean, work: () => Promise<T>): Promise<T> {
    const key = `lease:${name}`;
    while (!(await this.cache.add(key, 'held', LEASE_MS))) {
      if (!wanted()) throw new DavitError('conflict', 'An earlier request is still at work on this.');
      await sleep(POLL_EVERY_MS);
    }
    const renewal = setInterval(() => void this.cache.set(key, 'held', LEASE_MS), RENEW_EVERY_MS);
    try {
      return await work();
    } finally {
      clearInterval(renewal);
      await this.cache.delete(key);
    }
  }
}
