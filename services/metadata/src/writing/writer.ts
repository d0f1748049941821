import { AsyncLocalStorage } from 'node:async_hooks';
import {
  create,
  type DescMethod,
  isMessage,
  type MessageInitShape,
  type MessageShape,
} from '@bufbuild/protobuf';
import { EmptySchema } from '@bufbuild/protobuf/wkt';
import { type Caller, CallerSchema, checkEra, newChange, required } from '@davit/contracts';
import { Database } from '@davit/database';
import { DavitError, toDavitError } from '@davit/errors';
import { NameValidator } from '@davit/paths';
import { histogram, secondsSince } from '@davit/telemetry';
import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { NIL } from 'uuid';
import { Era } from '../instance/era.js';
import { JournalRelay } from './journal-relay.js';
import { applyBatch, type Job } from './batch.js';
import { IdPool } from './id-pool.js';
import { type Plan, type Planner, unconditionally } from './plan.js';
import { Retention } from './retention.js';
import type { WritingTools } from './transaction.js';
import { LOCK_STORAGE, type LockedStorage } from './writing.sql.js';

const MAX_BATCH = 256;
const MAX_WAITING = 10_000;

const recordBatch = histogram('commit_batch_size', 'Changes in one transaction.', [
  1,
  2,
  4,
  8,
  16,
  64,
  MAX_BATCH,
]);
const recordCommit = histogram(
  'commit_duration_seconds',
  'Time of one transaction, with the wait for its storage.',
);

/** Who makes the changes that no user asked for. */
export const SYSTEM = create(CallerSchema, { userKey: NIL });

export type Submission = Pick<Job, 'change' | 'caller' | 'places' | 'nodeId'> & {
  readonly storageId: number;
  /** A change that reaches into a second storage runs in a transaction of its own. */
  readonly secondId?: number | undefined;
};

/**
 * One writer at a time for each storage, in batches: a transaction locks the storage's row and applies
 * every change that is waiting for it. Different storages proceed in parallel.
 */
@Injectable()
export class Writer {
  /** By storage. A queue is here for as long as it is being worked through. */
  private readonly queues = new Map<number, Job[]>();
  /** Each holds a connection while it waits for its storages. */
  private readonly across = pLimit(3);
  private readonly tools: WritingTools;

  constructor(
    private readonly database: Database,
    private readonly relay: JournalRelay,
    private readonly era: Era,
    names: NameValidator,
    retention: Retention,
  ) {
    this.tools = {
      names,
      retention,
      nodeIds: new IdPool('nodes_id_seq'),
      contentIds: new IdPool('contents_id_seq'),
    };
  }

  /** Resolves when the change is durable. It may be planned and applied more than once, but takes effect once. */
  async submit<M extends Pick<DescMethod, 'output'>>(
    method: M,
    { storageId, secondId = storageId, ...submission }: Submission,
    plan: Planner<Plan<MessageInitShape<M['output']>>>,
  ): Promise<MessageShape<M['output']>> {
    for (const { era } of [submission.change, submission.caller]) checkEra(this.era.name, era);
    const output: M['output'] = method.output;
    const answer = await new Promise((settle) => {
      const job = { ...submission, output, inRequest: AsyncLocalStorage.snapshot(), plan, settle };
      if (secondId === storageId) this.enqueue(storageId, job);
      else this.across(() => this.commit([storageId, secondId], () => [job])).catch(settle);
    });
    if (isMessage(answer, output)) return answer;
    throw toDavitError(answer);
  }

  /** For a change of the service's own, which sees the whole storage, cannot be refused and must be safe to make twice. */
  async run(storageId: number, caller: Caller, plan: Plan<void>): Promise<void> {
    await this.submit(
      { output: EmptySchema },
      { change: newChange(), caller, storageId, places: [] },
      unconditionally((transaction) => plan(transaction).then(() => ({}))),
    );
  }

  private enqueue(storageId: number, job: Job): void {
    const queue = this.queues.get(storageId);
    if (!queue) void this.workThrough(storageId, [job]);
    else if (queue.length < MAX_WAITING) queue.push(job);
    else
      job.settle(
        new DavitError('unavailable', `More than ${MAX_WAITING} changes are waiting. Try again shortly.`),
      );
  }

  private async workThrough(storageId: number, queue: Job[]): Promise<void> {
    this.queues.set(storageId, queue);
    // After a batch has failed, its changes run one by one, so that a bad one fails alone.
    let singles = 0;
    while (queue.length > 0) {
      const size = singles > 0 ? 1 : MAX_BATCH;
      singles = Math.max(0, singles - 1);
      let batch: Job[] = [];
      try {
        // A batch shows in the trace of its first change.
        await required(queue[0]).inRequest(() =>
          this.commit([storageId], () => (batch = queue.splice(0, size))),
        );
      } catch (error) {
        if (batch.length > 1) {
          queue.unshift(...batch);
          singles = batch.length;
        } else {
          // With no batch, the storage itself was out of reach.
          for (const job of batch.length > 0 ? batch : queue.splice(0)) job.settle(toDavitError(error));
        }
      }
    }
    this.queues.delete(storageId);
  }

  /** The batch is taken only once the lock is held, so that it includes what came in the meantime. */
  private async commit(storageIds: readonly number[], takeBatch: () => Job[]): Promise<void> {
    const began = performance.now();
    const { answers, journalled, changeId } = await this.database
      .transaction(async (sql) => {
        const locked = new Map<number, LockedStorage>();
        for (const id of storageIds.toSorted((a, b) => a - b)) {
          const storage = await sql.one(LOCK_STORAGE, id);
          checkEra(storage.era, this.era.name);
          locked.set(id, storage);
        }
        const [[storage, ...more], [first, ...rest]] = [
          storageIds.map((id) => required(locked.get(id))),
          takeBatch(),
        ];
        return applyBatch(sql, [required(storage), ...more], [required(first), ...rest], this.tools);
      })
      .catch((error: unknown) => {
        this.tools.nodeIds.discard();
        this.tools.contentIds.discard();
        throw error;
      });
    if (changeId) this.era.acknowledge(changeId);
    recordBatch({}, answers.size);
    recordCommit({}, secondsSince(began));
    for (const [job, answer] of answers) job.settle(answer);
    if (journalled) for (const id of storageIds) this.relay.wake(id);
  }
}
