import { setTimeout as sleep } from 'node:timers/promises';
import type { Standing } from '@davit/contracts';
import { explain, isKind } from '@davit/errors';
import type { Logger } from '@davit/telemetry';
import type { Lookout } from './lookout.js';

const LOOK_EVERY_MS = 450;
const AT_START_EVERY_MS = 100;
/** A connection to a server that has vanished stays silent for minutes, so the next look does not wait for it. */
const PATIENCE_MS = 2000;
const MAX_LOOKS = 32;
const REPORT_EVERY_MS = 10_000;
const REPORT_LOSS_EVERY_MS = 60_000;

/** Follows the standing of the database, and says in the log what is amiss. An outage changes nothing. */
export class Watch {
  standing: Standing | undefined;
  private heard = 0;
  private looks = 0;
  private hasServed = false;
  private reportAt = Date.now() + 1000;
  private readonly stopping = new AbortController();

  constructor(
    private readonly lookout: Lookout,
    private readonly log: Logger,
    /** This process sets the database up itself, so that a wait for that is no cause for a warning. */
    private readonly setsUp = false,
  ) {}

  get isPaused(): boolean {
    return this.standing?.state === 'lost' || this.standing?.state === 'restoring';
  }

  /**
   * Gives the latest standing after each look. It goes on looking, and calling `onLook`, while its reader is busy.
   * It fails for what waiting cannot mend, such as settings that do not belong together.
   */
  async *follow(onLook: () => void): AsyncGenerator<Standing> {
    let wake = (): void => undefined;
    let isNews = false;
    let fault: { error: unknown } | undefined;
    void this.run(
      () => {
        onLook();
        isNews = true;
        wake();
      },
      (error) => {
        fault = { error };
        wake();
      },
    );
    for (;;) {
      await new Promise<void>((resolve) => (isNews || fault ? resolve() : (wake = resolve)));
      if (fault) throw fault.error;
      isNews = false;
      if (this.standing) yield this.standing;
    }
  }

  stop(): void {
    this.stopping.abort();
  }

  private async run(onLook: () => void, onFault: (error: unknown) => void): Promise<void> {
    const { signal } = this.stopping;
    for (let turn = 0; !signal.aborted; turn++) {
      if (this.looks < MAX_LOOKS) {
        const looking = this.look().then(onLook, (error: unknown) => {
          if (signal.aborted) return;
          if (!this.hasServed && !isKind(error, 'unavailable')) onFault(error);
          else this.reportWait(explain(error));
        });
        await Promise.race([looking, sleep(PATIENCE_MS, undefined, { ref: false })]);
      }
      await sleep(this.hasServed || turn > 50 ? LOOK_EVERY_MS : AT_START_EVERY_MS, undefined, { ref: false });
    }
  }

  private async look(): Promise<void> {
    const began = performance.now();
    this.looks++;
    const standing = await this.lookout.look().finally(() => this.looks--);
    if (began < this.heard) return;
    const [isNew, wasPaused] = [standing.state !== this.standing?.state, this.isPaused];
    [this.standing, this.heard] = [standing, began];
    if (standing.state === 'serving') {
      if (wasPaused) this.log.info('The database can be served from again');
      [this.hasServed, this.reportAt] = [true, Date.now() + REPORT_EVERY_MS];
    } else if (standing.state === 'starting') {
      this.reportWait(standing.problem, this.setsUp && !this.hasServed ? 'info' : 'warn');
    } else if (standing.state === 'restoring') {
      if (isNew) this.log.warn('Clients are paused while the database is being restored');
    } else if (isNew || Date.now() >= this.reportAt) {
      this.log.error('The database is lost, and clients are paused', { because: standing.problem });
      this.reportAt = Date.now() + REPORT_LOSS_EVERY_MS;
    }
  }

  private reportWait(because: string, level: 'info' | 'warn' = 'warn'): void {
    if (Date.now() < this.reportAt) return;
    this.log[level](`Waiting for ${this.lookout.subject}`, { because });
    this.reportAt = Date.now() + REPORT_EVERY_MS;
  }
}
