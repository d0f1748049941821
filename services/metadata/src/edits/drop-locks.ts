import { locksBelow, locksOn } from '../checks/lock-scope.js';
import type { NodeRow } from '../tree/rows.js';
import type { Transaction } from '../writing/transaction.js';
import { DROP_LOCKS } from './edits.sql.js';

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
