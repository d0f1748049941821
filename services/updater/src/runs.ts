import { type ApiRun, isoTime, type RunState, runStateSchema } from '@davit/api';
import type { Database, Prisma } from '@davit/database';
import { explain } from '@davit/errors';
import { v7 } from 'uuid';
import type { UpdaterParts } from './parts.js';

const HEARTBEAT_MS = 1000;
const SILENCE_MS = 30_000;
const KEEP_MS = 90 * 86_400_000;
export const RUN_KINDS = ['upgrade', 'backup', 'restore', 'recovery', 'fsck'] as const;

export interface Observer {
  readonly said?: (line: string) => void;
  readonly progress?: (text: string) => void;
}

/** A piece of the updater's work, with its state and its log on record in the database. */
export class Run {
  private saving: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly parts: UpdaterParts,
    readonly id: string,
    readonly state: RunState,
    private readonly observer: Observer,
  ) {}

  /** Undefined if a run with this id has begun already. */
  static async begin(
    parts: UpdaterParts,
    kind: (typeof RUN_KINDS)[number],
    observer: Observer,
    state: RunState = {},
    id = v7(),
  ): Promise<Run | undefined> {
    const { run } = parts.database.prisma;
    await run.deleteMany({ where: { kind, endedAt: { lt: new Date(Date.now() - KEEP_MS) } } });
    const { count } = await run.createMany({ data: { id, kind, state }, skipDuplicates: true });
    return count > 0 ? new Run(parts, id, state, observer) : undefined;
  }

  static resume(parts: UpdaterParts, { id, state }: RunRow, observer: Observer): Run {
    return new Run(parts, id, runStateSchema.parse(state), observer);
  }

  /** Adds to the log, and records the state with it. */
  async say(line: string): Promise<void> {
    await this.save({ log: { push: `${isoTime(Date.now() / 1000)} ${line}` } });
    this.parts.log.info(line, { run: this.id });
    this.observer.said?.(line);
  }

  progress(text: string): void {
    this.state.progress = text;
    this.observer.progress?.(text);
  }

  /** Does the work, and records how it ended. */
  async perform(work: () => Promise<unknown>): Promise<ApiRun> {
    const heartbeat = setInterval(() => void this.save({}).catch(() => undefined), HEARTBEAT_MS);
    try {
      await work();
      delete this.state.progress;
      return describeRun(await this.save({ endedAt: new Date(), problem: '' }));
    } catch (error) {
      await this.save({ endedAt: new Date(), problem: explain(error) }).catch(() => undefined);
      throw error;
    } finally {
      clearInterval(heartbeat);
    }
  }

  /** One at a time, so that an older state never lands on a newer. */
  private save(data: Prisma.RunUpdateInput): Promise<RunRow> {
    const saved = this.saving.then(() =>
      this.parts.database.prisma.run.update({
        where: { id: this.id },
        data: { state: this.state, aliveAt: new Date(), ...data },
      }),
    );
    this.saving = saved.catch(() => undefined);
    return saved;
  }
}

export type RunRow = Prisma.RunGetPayload<object>;

export function latestRun({ prisma }: Database, kind: string): Promise<RunRow | null> {
  return prisma.run.findFirst({ where: { kind }, orderBy: { id: 'desc' } });
}

export function describeRun({ id, kind, startedAt, aliveAt, endedAt, problem, state, log }: RunRow): ApiRun {
  const interrupted = !endedAt && Date.now() - aliveAt.getTime() > SILENCE_MS;
  return {
    ...runStateSchema.parse(state),
    id,
    kind,
    startedAt: startedAt.toISOString(),
    finished: endedAt !== null || interrupted,
    problem: interrupted ? 'The updater was stopped before it ended.' : problem || undefined,
    log,
  };
}
