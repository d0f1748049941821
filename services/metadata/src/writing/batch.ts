import { create, type DescMessage, fromBinary, type Message, toBinary } from '@bufbuild/protobuf';
import { type Caller, type Change, FailureSchema } from '@davit/contracts';
import type { Sql } from '@davit/database';
import { DavitError, fromFailure, toFailure } from '@davit/errors';
import type { Place } from '../tree/place.js';
import type { Plan, Planner } from './plan.js';
import { Transaction, type WritingTools } from './transaction.js';
import { EARLIER_OUTCOMES, type LockedStorage, type Outcome } from './writing.sql.js';

export type Answer = Message | DavitError;

/** A change that is waiting for its storage. */
export interface Job {
  readonly change: Change;
  readonly caller: Caller;
  /** Where its paths led a moment ago. They are read again, together with those of the whole batch. With none, it sees the whole storage. */
  readonly places: readonly Place[];
  /** A node that it will look up by id, which is likewise read ahead. */
  readonly nodeId?: number;
  readonly output: DescMessage;
  /** Runs something as part of this change's request, for logs and traces. */
  readonly inRequest: <T>(work: () => T) => T;
  readonly plan: Planner<Plan<Record<string, unknown>>>;
  settle(answer: Answer): void;
}

export interface AppliedBatch {
  readonly answers: ReadonlyMap<Job, Answer>;
  readonly journalled: boolean;
  /** A change whose outcome this transaction stores. */
  readonly changeId: string | undefined;
}

/** Applies the jobs in order. The storage must be locked, and nothing may be answered before the commit. */
export async function applyBatch(
  sql: Sql,
  [storage, second]: readonly [LockedStorage, ...LockedStorage[]],
  jobs: readonly [Job, ...Job[]],
  tools: WritingTools,
): Promise<AppliedBatch> {
  const { nowMs, outcomes: earlier } = await sql.one(
    EARLIER_OUTCOMES,
    jobs.map(({ change }) => change.id),
  );
  const known = new Map(earlier?.map((outcome) => [outcome.changeId, outcome]));
  const transaction = new Transaction(sql, storage, Math.floor(nowMs / 1000), jobs[0].caller, tools);
  transaction.partner = second && new Transaction(sql, second, transaction.now, jobs[0].caller, tools);
  const wanted = jobs.flatMap(({ places }) => places.map(({ window, path }) => [window, path] as const));
  for (const each of new Set([transaction, transaction.destination]))
    await each.preload(wanted.filter(([{ storageId }]) => storageId === each.storage.storageId));
  await transaction.preloadIds(jobs.flatMap(({ nodeId }) => nodeId ?? []));

  const answers = new Map<Job, Answer>();
  const outcomes: Outcome[] = [];
  for (const job of jobs) {
    const repeated = known.get(job.change.id);
    if (repeated) {
      answers.set(job, decode(repeated, job));
    } else if (job.change.deadline < nowMs) {
      // Its client has been told to try again, and may have written something newer since.
      answers.set(job, overdue());
    } else {
      const answer = await attempt(transaction, job, tools);
      // A refusal is kept too: the gateway deletes the blob of a refused change, so a late repeat must not succeed.
      const outcome = encode(answer, job);
      answers.set(job, answer);
      known.set(outcome.changeId, outcome);
      outcomes.push(outcome);
    }
  }
  await transaction.partner?.finish([]);
  await transaction.finish(outcomes);
  return {
    answers,
    changeId: outcomes[0]?.changeId,
    journalled: transaction.hasJournalEntries || transaction.destination.hasJournalEntries,
  };
}

async function attempt(transaction: Transaction, job: Job, { names }: WritingTools): Promise<Answer> {
  if (transaction.closed || transaction.destination.closed)
    return new DavitError('forbidden', 'This account or storage has been deleted.', { reason: 'closed' });
  const { caller, places, output } = job;
  transaction.begin(
    caller,
    places.map(({ window }) => window),
  );
  try {
    await transaction.confirmShares();
    const plan = await job.plan({ tree: transaction, caller, names, now: transaction.now }).catch(toRefusal);
    return plan instanceof DavitError ? plan : create(output, await plan(transaction));
  } catch (error) {
    throw new Error('A change failed midway', { cause: error });
  }
}

/** A fault is no answer to keep: the change may pass next time. */
function toRefusal(error: unknown): DavitError {
  if (error instanceof DavitError && error.kind !== 'unavailable') return error;
  throw error;
}

function overdue(): DavitError {
  const cause = new Error(
    'The deadline has passed. If every change fails so, compare the clocks of the gateway and the database',
  );
  return new DavitError('unavailable', 'The change waited too long and was not made. Try again.', { cause });
}

function encode(answer: Answer, { change, output }: Job): Outcome {
  const refused = answer instanceof DavitError;
  const bytes = refused
    ? toBinary(FailureSchema, create(FailureSchema, { ...toFailure(answer) }))
    : toBinary(output, answer);
  return { changeId: change.id, refused, answer: Buffer.from(bytes).toString('base64') };
}

function decode({ refused, answer }: Outcome, { output }: Job): Answer {
  const bytes = Buffer.from(answer, 'base64');
  return refused ? fromFailure(fromBinary(FailureSchema, bytes)) : fromBinary(output, bytes);
}
