import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type BlobStore, readTicks, writeTicks } from '@davit/blob-store';
import { eraOf } from '@davit/contracts';
import { type Database, recoverInPlace } from '@davit/database';
import { codeOf, DavitError, explain } from '@davit/errors';
import { counter, type Logger } from '@davit/telemetry';
import {
  ENROL,
  EVIDENCE,
  type Evidence,
  HISTORY,
  MARK_CHECKED,
  TICK,
  VOUCH,
  WITHDRAW,
} from './witness.sql.js';

/** So long may the other replicas take to reach a new server. */
const ROLL_CALL_MS = 10_000;
const ENROL_EVERY_MS = 60_000;
const STORE_EVERY_MS = 15_000;
const STORE_PATIENCE_MS = 2000;
/** The answer to a change is kept for an hour. */
const OUTCOME_IS_KEPT_MS = 50 * 60_000;
/** A service that offers PostgreSQL's protocol may lack or forbid the functions that tell the timeline. */
const NO_HISTORY = ['0A000', '42501', '42883', '55000'];

const countRewind = counter('database_rewinds', 'Times that the database had, or may have, lost commits.', [
  {},
]);

interface Acknowledged {
  readonly changeId: string;
  readonly era: string;
  readonly at: number;
}

interface Seen extends Evidence {
  /** What was known before the database was read. */
  readonly known: { readonly ticks: number; readonly changes: readonly Acknowledged[] };
}

/**
 * Remembers, outside the database, how far the database had come, and has clients protected if it falls behind that.
 * A counter ticks after writes. Each replica knows the latest count and its own commits since; the store keeps a count too.
 */
export class Witness {
  private readonly id = randomUUID();
  private readonly changes = new Set<Acknowledged>();
  private ticks = 0;
  private stored = { ticks: 0, at: 0 };
  private enrolled = { era: '', at: 0 };
  private rollCall = { server: '', since: 0 };

  constructor(
    private readonly database: Database,
    private readonly blobs: BlobStore,
    private readonly log: Logger,
  ) {}

  /** Call it after each commit, before any change of it is answered. */
  acknowledge(era: string, changeId: string): void {
    this.changes.add({ era, changeId, at: Date.now() });
  }

  /** Resolves if the database may be served from. It fails as `unavailable` while that is open. Calls may overlap. */
  async check(): Promise<Evidence> {
    let seen = await this.read();
    // After a recovery the server is checked once more, like any other.
    for (let rounds = 0; !(await this.settle(seen)); seen = await this.read())
      if (++rounds > 3) throw new DavitError('unavailable', 'The database keeps changing its server.');
    await this.record(seen);
    return seen;
  }

  /** After the last write. Whoever has left in good order need not vouch for a later server. */
  async leave(): Promise<void> {
    const seen = await this.read();
    if (this.enrolled.era === '' || seen.checkedServer !== seen.server || lossIn(seen)) return;
    await this.database.run(WITHDRAW, seen.server, this.id);
    await this.tick(seen);
    await this.store();
  }

  private async read(stored = 0): Promise<Seen> {
    const known = { ticks: Math.max(this.ticks, stored), changes: [...this.changes] };
    const changeIds = known.changes.map(({ changeId }) => changeId);
    return { ...(await this.database.one(EVIDENCE, changeIds)), known };
  }

  /** True if there was nothing to do. */
  private async settle(first: Seen): Promise<boolean> {
    const isChecked = ({ server, checkedServer }: Seen): boolean => server === checkedServer;
    if (isChecked(first) && !lossIn(first)) return true;
    const seen = await this.read(await readTicks(this.blobs));
    const history = await this.historyOf(seen);
    const hasMoved = history !== seen.checkedHistory;
    const because = lossIn(seen, hasMoved) ?? (hasMoved ? await this.callRoll(seen) : undefined);
    if (because) {
      await this.recover(seen, because);
    } else if (!isChecked(seen)) {
      // The store hears first, so that no copy from before this start can pass for the database afterwards.
      await this.tick(seen);
      await this.store();
      await this.database.run(MARK_CHECKED, seen.server, history);
      if (hasMoved && seen.checkedHistory !== '')
        this.log.info('The database has moved to another server, and has lost no acknowledged change');
    }
    return false;
  }

  private async historyOf({ server }: Seen): Promise<string> {
    try {
      return (await this.database.one(HISTORY)).history;
    } catch (error) {
      if (NO_HISTORY.includes(codeOf(error))) return server;
      throw error;
    }
  }

  /** Only the replica that acknowledged a change knows of it, so each must find its own. Returns a doubt that remains. */
  private async callRoll({ server }: Seen): Promise<string | undefined> {
    const { silent } = await this.database.one(VOUCH, server, this.id);
    if (silent === 0) return undefined;
    if (this.rollCall.server !== server) this.rollCall = { server, since: performance.now() };
    if (performance.now() - this.rollCall.since > ROLL_CALL_MS)
      return 'The database has moved to another server, and a replica that wrote to the old one has not confirmed that its changes are there.';
    throw new DavitError('unavailable', 'The database has moved, and other replicas have yet to check it.');
  }

  private async recover({ dataFingerprint, known }: Seen, because: string): Promise<void> {
    const recovery = { because, ticks: known.ticks, ifFingerprint: dataFingerprint };
    if ((await recoverInPlace(this.database, recovery)) === undefined) return;
    countRewind({});
    this.log.error(
      'The database has gone back in time. It has a new data fingerprint, so clients upload what it lacks and delete nothing',
      { because },
    );
  }

  private async record(seen: Seen): Promise<void> {
    const [era, now] = [eraOf(seen), Date.now()];
    this.ticks = Math.max(this.ticks, seen.ticks);
    if (this.enrolled.era !== era) {
      // Before this replica writes, so that a database which does not know of it is behind the store.
      await this.database.run(ENROL, seen.server, this.id);
      await this.tick(seen);
      await this.store();
      this.enrolled = { era, at: now };
    } else if (now - this.enrolled.at > ENROL_EVERY_MS) {
      this.enrolled = { era, at: now };
      await this.database.run(ENROL, seen.server, this.id);
    }
    if (seen.stirred || seen.known.changes.length > 0) await this.tick(seen);
    if (this.ticks > this.stored.ticks && now - this.stored.at > STORE_EVERY_MS) void this.store();
  }

  /** A database that has this tick has all that was committed before it. */
  private async tick({ server, known }: Seen): Promise<void> {
    const { count } = await this.database.one(TICK, server);
    this.ticks = Math.max(this.ticks, count);
    for (const change of known.changes) this.changes.delete(change);
  }

  /** A store that is full or slow must not keep anyone from their files. */
  private async store(): Promise<void> {
    const { ticks } = this;
    this.stored.at = Date.now();
    const writing = writeTicks(this.blobs, ticks).then(
      () => (this.stored.ticks = ticks),
      (error: unknown) =>
        this.log.warn('The blob store could not note how far the database has come', {
          because: explain(error),
        }),
    );
    await Promise.race([writing, sleep(STORE_PATIENCE_MS, undefined, { ref: false })]);
  }
}

function lossIn(seen: Seen, hasMoved = false): string | undefined {
  const { ticks, changes } = seen.known;
  if (seen.ticks < ticks) return 'The database is in an earlier state than it has been seen in.';
  const expected = changes.filter(
    ({ era, at }) => era === eraOf(seen) && (hasMoved || Date.now() - at < OUTCOME_IS_KEPT_MS),
  );
  return seen.kept < expected.length ? 'The database lacks changes that were acknowledged.' : undefined;
}
