import { randomUUID } from 'node:crypto';
import {
  type AcquireLockRequest,
  type Lock,
  type RefreshLockRequest,
  type ReleaseLockRequest,
  UPDATE,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath } from '@davit/paths';
import { Guard } from '../../checks/guard.js';
import { locksBelow, locksCovering, toLock } from '../../checks/lock-scope.js';
import type { LockRow } from '../../checks/locks.sql.js';
import type { Situation } from '../../checks/situation.js';
import { DROP_LOCKS } from '../../edits/edits.sql.js';
import type { Wrote } from '../../edits/write-node.js';
import { checkMay, type OccupiedPlace } from '../../tree/place.js';
import { toNode } from '../../tree/present.js';
import { answering, type FilePlan, type Nothing, type Plan } from '../../writing/plan.js';
import type { Transaction } from '../../writing/transaction.js';
import { planPut } from '../files/put.js';
import { COUNT_LOCKS, SAVE_LOCK } from './locks.sql.js';

const DEFAULT_LOCK_SECONDS = 3600;
const MAX_LOCK_SECONDS = 86_400;
const MAX_LOCKS_PER_STORAGE = 10_000;
const MAX_LOCKS_PER_NODE = 100;

export async function planLock(
  situation: Situation,
  request: AcquireLockRequest,
): Promise<FilePlan<Wrote & { lock: Lock }>> {
  const { tree, caller } = situation;
  const { path, conditions, exclusive, deep, ownerXml } = request;
  const place = await tree.locate(path);
  if (place.node) checkMay(UPDATE, { ...place, node: place.node });
  await new Guard(situation, conditions).checkConditions(place);

  const covering = await locksCovering(tree, place);
  const overlapping = [...covering, ...(deep && place.node ? await locksBelow(tree, place.node) : [])];
  if (overlapping.some((lock) => exclusive || lock.exclusive)) {
    const message = `${formatPath(path)} is locked already. Try again when that lock has ended.`;
    throw new DavitError('locked', message, { reason: 'conflicting-lock' });
  }
  const { count } = await tree.sql.one(COUNT_LOCKS, tree.storage.storageId);
  if (count >= MAX_LOCKS_PER_STORAGE || covering.length >= MAX_LOCKS_PER_NODE) {
    const message = `There may be at most ${MAX_LOCKS_PER_STORAGE} locks in all, and ${MAX_LOCKS_PER_NODE} on one file or folder.`;
    throw new DavitError('quota', message);
  }

  const file: FilePlan<Wrote> = place.node
    ? {
        places: [],
        apply: answering({ written: { node: toNode(place.window, place.node), created: false } }),
      }
    : await planPut(situation, { path, conditions });

  return {
    places: file.places,
    async apply(transaction) {
      const { written } = await file.apply(transaction);
      const token = `opaquelocktoken:${randomUUID()}`;
      const lock = { token, nodeId: written.node.id, userKey: caller.userKey, exclusive, deep, ownerXml };
      return { written, lock: await save(transaction, await transaction.find(path), lock, request.seconds) };
    },
  };
}

export async function planRefresh(
  situation: Situation,
  { path, conditions, seconds }: RefreshLockRequest,
): Promise<Plan<{ lock: Lock }>> {
  const { tree } = situation;
  const place = await tree.locate(path);
  const guard = new Guard(situation, conditions);
  await guard.checkConditions(place);
  const lock = (await locksCovering(tree, place)).find((lock) => guard.holds(lock));
  if (!lock)
    throw new DavitError(
      'precondition-failed',
      `The If header names no lock of yours on ${formatPath(path)}. Take a new lock.`,
    );
  const locked = await tree.find(path);
  return async (transaction) => ({ lock: await save(transaction, locked, lock, seconds) });
}

export async function planUnlock(
  { tree, caller }: Situation,
  { path, token }: ReleaseLockRequest,
): Promise<Plan<Nothing>> {
  const lock = (await locksCovering(tree, await tree.locate(path))).find((lock) => lock.token === token);
  if (!lock)
    throw new DavitError('conflict', `No lock on ${formatPath(path)} has this token.`, {
      reason: 'lock-mismatch',
    });
  if (lock.userKey !== caller.userKey)
    throw new DavitError('forbidden', 'This lock belongs to another user.');
  return (transaction) => transaction.write(DROP_LOCKS, tree.storage.storageId, [token]).then(() => ({}));
}

async function save(
  transaction: Transaction,
  place: OccupiedPlace,
  lock: Omit<LockRow, 'secondsLeft'>,
  wish: number,
): Promise<Lock> {
  const { token, nodeId, userKey, exclusive, deep, ownerXml } = lock;
  const seconds = Math.min(wish || DEFAULT_LOCK_SECONDS, MAX_LOCK_SECONDS);
  await transaction.write(
    SAVE_LOCK,
    token,
    transaction.storage.storageId,
    nodeId,
    userKey,
    exclusive,
    deep,
    ownerXml,
    seconds,
  );
  transaction.storage = { ...transaction.storage, mayHaveLocks: true };
  return toLock({ ...lock, secondsLeft: seconds }, place);
}
