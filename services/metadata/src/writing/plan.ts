import type { Situation } from '../checks/situation.js';
import type { Place } from '../tree/place.js';
import type { Transaction } from './transaction.js';

/** What is left of a change once every check has passed. It cannot refuse: whatever it throws rolls the transaction back. */
export type Plan<Result> = (transaction: Transaction) => Promise<Result>;

/** A situation under the storage's lock, which lasts until the plan has been applied. `now` is in Unix seconds. */
export interface LockedSituation extends Situation {
  readonly now: number;
}

/** Makes every check of a change, and gives its plan. A check refuses by throwing a `DavitError`. */
export type Planner<P> = (situation: LockedSituation) => Promise<P>;

/** The plan of a change that a mount's backend would have to make first. It is no `Plan`, so that nobody applies it unaware. */
export interface FilePlan<Result> {
  /** Where it changes something that a backend would hold. */
  readonly places: readonly Place[];
  readonly apply: Plan<Result>;
}

/** The result of a change whose answer is empty. */
export type Nothing = Record<string, never>;

/** The plan that changes nothing. */
export function answering<Result>(result: Result): Plan<Result> {
  return () => Promise.resolve(result);
}

/** For a change that nothing can refuse. */
export function unconditionally<Result>(plan: Plan<Result>): Planner<Plan<Result>> {
  return () => Promise.resolve(plan);
}
