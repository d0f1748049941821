import { ChangeKind } from '@davit/contracts';
import { nameOf, type OccupiedPlace, parentOf, type Place } from '../tree/place.js';
import type { NodeRow } from '../tree/rows.js';
import type { Transaction } from '../writing/transaction.js';
import { targetIdOf } from './detach.js';
import { END_ESCAPED_RESHARES, MOVE } from './edits.sql.js';

/** Puts a node at a free place. Without `source`, it was not in the tree. */
export async function relocate(
  transaction: Transaction,
  node: NodeRow,
  source: OccupiedPlace | undefined,
  target: Place,
): Promise<void> {
  const before = source && { ...source, node: { ...node } };
  const moved = { parentId: parentOf(target).id, name: nameOf(target) };
  const targetId = await targetIdOf(transaction, node);
  await transaction.reshape(
    MOVE,
    node.id,
    moved.parentId,
    moved.name,
    target.above.map(({ id }) => id),
  );
  if (moved.parentId !== node.parentId) await transaction.write(END_ESCAPED_RESHARES, node.id);
  transaction.rehang(node, moved.parentId, moved.name);
  transaction.propagate(source?.above ?? [], -node.size);
  transaction.propagate(target.above, node.size);
  transaction.record(source ? ChangeKind.MOVED : ChangeKind.CREATED, { ...target, node }, before, targetId);
}
