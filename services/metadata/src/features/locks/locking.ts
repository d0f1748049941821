import { randomUUID } from 'node:crypto';
import { create } from '@bufbuild/protobuf';
import {
  type AcquireLockRequest,
  type Lock,
  PutRequestSchema,
  type RefreshLockRequest,
  type ReleaseLockRequest,
  UPDATE,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath } from '@davit/paths';
import { put, type WrittenNode } from '../files/put.js';
import { checkMay, type OccupiedPlace } from '../../tree/place.js';
import type { NodeRow } from '../../tree/rows.js';
import { toNode } from '../../tree/present.js';
import type { Transaction } from '../../writing/transaction.js';
import { Guard } from '../../checks/guard.js';
import { locksBelow, locksCovering, locksOn, toLock } from '../../checks/lock-scope.js';
import { COUNT_LOCKS, DROP_LOCKS, type LockRow, SAVE_LOCK } from '../../checks/locks.sql.js';

const DEFAULT_LOCK_SECONDS = 3600;
const MAX_LOCK_SECONDS = 86_400;
const MAX_LOCKS_PER_STORAGE = 10_000;
const MAX_LOCKS_PER_NODE = 100;

export async function acquireLock(
  transaction: Transaction,
  request: AcquireLockRequest,
): Promise<{ lock: Lock; written: WrittenNode }> {
  const { caller } = transaction;
  const { path, conditions, exclusive, deep, ownerXml } = request;
  const place = await transaction.locate(path);
  if (place.node) checkMay(UPDATE, { ...place, node: place.node });
  await new Guard(transaction, caller, conditions).checkConditions(place);

  const covering = await locksCovering(transaction, place);
  const overlapping = [...covering, ...(deep && place.node ? await locksBelow(transaction, place.node) : [])];
  if (overlapping.some((lock) => exclusive || lock.exclusive)) {
    const message = `${formatPath(path)} is locked already. Try again when that lock has ended.`;
    throw new DavitError('locked', message, { reason: 'conflicting-lock' });
  }
  const { count } = await transaction.sql.one(COUNT_LOCKS, transaction.storage.storageId);
  if (count >= MAX_LOCKS_PER_STORAGE || covering.length >= MAX_LOCKS_PER_NODE) {
    const message = `There may be at most ${MAX_LOCKS_PER_STORAGE} locks in all, and ${MAX_LOCKS_PER_NODE} on one file or folder.`;
    throw new DavitError('quota', message);
  }

  const written = place.node
    ? { node: toNode(place.window, place.node), created: false }
    : await put(transaction, create(PutRequestSchema, { path, conditions }));
  const lock = {
    token: `opaquelocktoken:${randomUUID()}`,
    nodeId: written.node.id,
    userKey: caller.userKey,
    exclusive,
    deep,
    ownerXml,
  };
  return { written, lock: await save(transaction, await transaction.find(path), lock, request.seconds) };
}

export async function refreshLock(
  transaction: Transaction,
  { path, conditions, seconds }: RefreshLockRequest,
): Promise<Lock> {
  const place = await transaction.locate(path);
  const guard = new Guard(transaction, transaction.caller, conditions);
  await guard.checkConditions(place);
  const lock = (await locksCovering(transaction, place)).find((lock) => guard.holds(lock));
  if (!lock)
    throw new DavitError(
      'precondition-failed',
      `The If header names no lock of yours on ${formatPath(path)}. Take a new lock.`,
    );
  return save(transaction, await transaction.find(path), lock, seconds);
}

export async function releaseLock(
  transaction: Transaction,
  { path, token }: ReleaseLockRequest,
): Promise<void> {
  const lock = (await locksCovering(transaction, await transaction.locate(path))).find(
    (lock) => lock.token === token,
  );
  if (!lock)
    throw new DavitError('conflict', `No lock on ${formatPath(path)} has this token.`, {
      reason: 'lock-mismatch',
    });
  if (lock.userKey !== transaction.caller.userKey)
    throw new DavitError('forbidden', 'This lock belongs to another user.');
  await transaction.write(DROP_LOCKS, transaction.storage.storageId, [token]);
}

/** A lock does not follow its node: it ends when the node leaves its place. */
export async function dropLocksWithin(transaction: Transaction, node: NodeRow): Promise<void> {
  const locks = [...(await locksOn(transaction, [node])), ...(await locksBelow(transaction, node))];
  if (locks.length === 0) return;
  await transaction.write(
    DROP_LOCKS,
    transaction.storage.storageId,
    locks.map(({ token }) => token),
  );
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
