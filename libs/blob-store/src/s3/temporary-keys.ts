import type { PodIdentity } from '@davit/config';
import { explain } from '@davit/errors';
import type { Logger } from '@davit/telemetry';
import { type ExpiringKeys, fetchKeys } from './fetch-keys.js';

/** However many requests want new keys, the endpoint is asked no more often than this. */
const LEAST_PAUSE_MS = 500;
const RETRY_PAUSE_MS = 30_000;
const LONGEST_PAUSE_MS = 3_600_000;

/** A pod's keys. They are renewed in the background at half their life, so that a failure has the other half to pass. */
export class TemporaryKeys {
  private keys: ExpiringKeys | undefined;
  private latest: Promise<ExpiringKeys> | undefined;
  private mayAskAt = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly identity: PodIdentity,
    private readonly closed: AbortSignal,
    private readonly log?: Logger,
  ) {
    closed.addEventListener('abort', () => clearTimeout(this.timer));
  }

  /** It waits for the endpoint only when there are no keys that last. */
  async current(): Promise<ExpiringKeys> {
    return this.keys && Date.now() < this.keys.expiresAt ? this.keys : this.renew();
  }

  /** Shares the outcome of a renewal that is under way or has just ended. */
  renew(): Promise<ExpiringKeys> {
    return this.latest && performance.now() < this.mayAskAt ? this.latest : this.ask();
  }

  private ask(): Promise<ExpiringKeys> {
    clearTimeout(this.timer);
    this.mayAskAt = Infinity;
    this.latest = fetchKeys(this.identity, this.closed);
    this.latest.then(
      (keys) => {
        this.keys = keys;
        this.askAgainWithin(LONGEST_PAUSE_MS);
      },
      (error: unknown) => {
        if (this.askAgainWithin(RETRY_PAUSE_MS))
          this.log?.warn('The S3 keys were not renewed. The old ones still work', {
            because: explain(error),
          });
      },
    );
    return this.latest;
  }

  /** False if there are no keys to keep fresh. The next request then asks. */
  private askAgainWithin(longestMs: number): boolean {
    this.mayAskAt = performance.now() + LEAST_PAUSE_MS;
    const leftMs = (this.keys?.expiresAt ?? 0) - Date.now();
    if (leftMs <= 0 || this.closed.aborted) return false;
    const pauseMs = Math.max(LEAST_PAUSE_MS, Math.min(longestMs, leftMs / 2));
    this.timer = setTimeout(() => void this.ask(), pauseMs).unref();
    return true;
  }
}
