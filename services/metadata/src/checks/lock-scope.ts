import { create } from '@bufbuild/protobuf';
import { type Lock, LockSchema } from '@davit/contracts';
import { chainOf, type OccupiedPlace, type Place } from '../tree/place.js';
import type { NodeRow } from '../tree/rows.js';
import type { Tree } from '../tree/tree.js';
import { type LockRow, LOCKS_BELOW, LOCKS_ON } from './locks.sql.js';

export async function locksOn(tree: Tree, nodes: readonly { id: number }[]): Promise<LockRow[]> {
  if (!tree.storage.mayHaveLocks) return [];
  return tree.sql.all(
    LOCKS_ON,
    nodes.map(({ id }) => id),
  );
}

/** The locks whose scope holds the place: its node's own, and the deep ones above it. */
export async function locksCovering(tree: Tree, place: Place): Promise<LockRow[]> {
  const locks = await locksOn(tree, chainOf(place));
  return locks.filter(({ deep, nodeId }) => deep || nodeId === place.node?.id);
}

export async function locksBelow(tree: Tree, node: NodeRow): Promise<(LockRow & { between: string[] })[]> {
  if (!tree.storage.mayHaveLocks || !node.isFolder) return [];
  return tree.sql.all(LOCKS_BELOW, tree.storage.storageId, node.id);
}

/** `lock` must be on the place or above it. One above the window shows at the window's top. */
export function toLock(lock: LockRow, place: OccupiedPlace): Lock {
  const levelsUp = chainOf(place)
    .toReversed()
    .findIndex(({ id }) => id === lock.nodeId);
  const root = place.path.slice(0, Math.max(place.window.prefix.length, place.path.length - levelsUp));
  return lockAt(lock, root, root.length < place.path.length || place.node.isFolder);
}

export function lockAt(
  { token, exclusive, deep, ownerXml, secondsLeft }: LockRow,
  root: string[],
  rootIsFolder: boolean,
): Lock {
  return create(LockSchema, { token, exclusive, deep, ownerXml, secondsLeft, root, rootIsFolder });
}
