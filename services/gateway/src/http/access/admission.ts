import { SETTINGS, type Settings } from '@davit/config';
import { DavitError } from '@davit/errors';
import { counter } from '@davit/telemetry';
import { Inject, Injectable } from '@nestjs/common';
import type { Exchange } from '../exchange/exchange.js';

const MAX_REQUESTS = 4096;
const MAX_REQUESTS_OF_USER = 512;
const SMALL_BODY_BYTES = 2 ** 20;
const FEW_UPLOADS = 4;

const countRefusal = counter<{ limit: string }>(
  'overload_refusals',
  'Requests that were refused because too many were under way.',
  [{ limit: 'uploads' }],
);

/** Bounds what one gateway has under way, and so its memory. Past a limit it refuses at once. */
@Injectable()
export class Admission {
  private readonly counts = new Map<string, number>();

  constructor(@Inject(SETTINGS) private readonly settings: Settings) {}

  admitRequest(exchange: Exchange): void {
    if (!this.take(exchange, 'requests', MAX_REQUESTS))
      throw busy('requests', 'The server is busy. Try again shortly.');
  }

  admitUser(exchange: Exchange): void {
    const [{ key }, { maxUploads }] = [exchange.user, this.settings];
    if (!this.take(exchange, key, MAX_REQUESTS_OF_USER)) {
      countRefusal({ limit: 'user' });
      throw new DavitError(
        'throttled',
        `You have ${MAX_REQUESTS_OF_USER} requests under way. Try again when some have ended.`,
        { reason: 'busy' },
      );
    }
    if ((exchange.body.length ?? Infinity) <= SMALL_BODY_BYTES) return;
    // The last fifth is kept for those who have few.
    const few = (this.counts.get(`uploads of ${key}`) ?? 0) < FEW_UPLOADS;
    if (!this.take(exchange, 'uploads', few ? maxUploads : Math.ceil(0.8 * maxUploads)))
      throw busy('uploads', 'The server has too many large uploads under way. Try again shortly.');
    this.take(exchange, `uploads of ${key}`, Infinity);
  }

  private take(exchange: Exchange, name: string, limit: number): boolean {
    const count = this.counts.get(name) ?? 0;
    if (count >= limit) return false;
    this.counts.set(name, count + 1);
    exchange.whenEnded(() => {
      const left = (this.counts.get(name) ?? 0) - 1;
      if (left > 0) this.counts.set(name, left);
      else this.counts.delete(name);
    });
    return true;
  }
}

function busy(limit: string, message: string): DavitError {
  countRefusal({ limit });
  return new DavitError('unavailable', message, { reason: 'busy' });
}
