import { eraOf, NO_ERA, type Standing } from '@davit/contracts';
import type { Logger } from '@davit/telemetry';
import type { Lifetime } from './lifetime.js';
import { type ServiceName, USE_THE_DATABASE } from './service-names.js';
import type { Started } from './services.js';

interface Running {
  readonly era: string;
  readonly service: Started;
  readonly ending: AbortController;
}

/** `ended` fires when the service is to be replaced, and not when the process stops. */
export type StartService = (name: ServiceName, era: string, ended: AbortSignal) => Promise<Started>;

/**
 * Keeps the services of a process in step with the database. Those that use it stop while it is lost or being
 * restored. In a new era each is started anew, which is the one sure way to have it forget all that it knew.
 */
export class Supervisor {
  private readonly running = new Map<ServiceName, Running>();
  private readonly everStarted = new Set<ServiceName>();
  private isClosed = false;

  /** `names` are in the order of their start. */
  constructor(
    private readonly names: readonly ServiceName[],
    private readonly start: StartService,
    private readonly lifetime: Lifetime,
    private readonly log: Logger,
  ) {}

  get runsAll(): boolean {
    return this.names.every((name) => this.running.has(name));
  }

  runs(name: ServiceName): boolean {
    return this.running.has(name);
  }

  /** From now on it starts and replaces nothing. */
  close(): void {
    this.isClosed = true;
  }

  /** One call at a time. It fails if a service fails at its first start; a later start is tried again by the next call. */
  async follow(standing: Standing): Promise<void> {
    const era = standing.state === 'serving' ? eraOf(standing) : undefined;
    const needsDatabase = (name: ServiceName): boolean =>
      name !== 'updater' && USE_THE_DATABASE.includes(name);
    const isStale = (name: ServiceName): boolean =>
      name !== 'updater' && (era !== undefined || needsDatabase(name)) && this.running.get(name)?.era !== era;

    await Promise.all(
      this.names.filter((name) => needsDatabase(name) && isStale(name)).map((name) => this.end(name)),
    );
    for (const name of this.names) {
      // The gateway goes on answering until those behind it are back.
      if (isStale(name)) await this.end(name);
      const mayStart = needsDatabase(name)
        ? era !== undefined
        : name === 'updater' || standing.state !== 'starting';
      if (mayStart && !this.running.has(name) && !this.isClosed) await this.begin(name, era ?? NO_ERA);
    }
  }

  private async begin(name: ServiceName, era: string): Promise<void> {
    const ending = new AbortController();
    try {
      this.running.set(name, { era, ending, service: await this.start(name, era, ending.signal) });
    } catch (err) {
      if (!this.everStarted.has(name)) throw err;
      return this.log.error('A service could not be started anew, and is tried again', {
        service: name,
        err,
      });
    }
    if (this.everStarted.has(name)) return this.log.info('Started anew', { service: name });
    this.everStarted.add(name);
    this.lifetime.onStop(() => this.running.get(name)?.service.stop?.());
  }

  private async end(name: ServiceName): Promise<void> {
    const running = this.running.get(name);
    if (!running || this.isClosed) return;
    this.running.delete(name);
    running.ending.abort();
    try {
      await (running.service.abort?.() ?? running.service.stop?.());
    } catch (err) {
      this.log.warn('Something did not stop cleanly', { service: name, err });
    }
  }
}
