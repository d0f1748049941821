import {
  ChangeKind,
  type CopyRequest,
  CREATE,
  DELETE,
  type MoveRequest,
  READ,
  required,
  UPDATE,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { checkPathLength, formatPath, isWithin, pathBytes } from '@davit/paths';
import { freePath } from '../../checks/free-name.js';
import { Guard } from '../../checks/guard.js';
import { checkRoom, roomAt } from '../../checks/quota.js';
import type { Situation } from '../../checks/situation.js';
import { discard, releaseLinksWithin } from '../../edits/detach.js';
import { dropLocksWithin } from '../../edits/drop-locks.js';
import { HAND_OVER_LOCKS } from '../../edits/edits.sql.js';
import { relocate } from '../../edits/relocate.js';
import { writeFile, type Wrote } from '../../edits/write-node.js';
import {
  chainOf,
  checkMay,
  folderOf,
  nameOf,
  type OccupiedPlace,
  parentOf,
  type Place,
} from '../../tree/place.js';
import { present, toNode } from '../../tree/present.js';
import type { NodeRow } from '../../tree/rows.js';
import type { Tree } from '../../tree/tree.js';
import type { FilePlan } from '../../writing/plan.js';
import type { Transaction } from '../../writing/transaction.js';
import { CHANGE_STORAGE, COPY_BELOW, COPY_PROPERTIES, MEASURE_BELOW } from './move-copy.sql.js';
import { checkRemovable } from './remove.js';

/** A copy, or a move to another storage, holds both while it writes a row for each node, and must end before its caller gives up. */
const MAX_COPIED_NODES = 250_000;

/**
 * Within a storage it changes one row and reads nothing below it, so it may put that past the limit of a path.
 * The node keeps its id and its ETag.
 */
export async function planMove(situation: Situation, request: MoveRequest): Promise<FilePlan<Wrote>> {
  const { tree } = situation;
  const { source, target, guard } = await checkEnds(situation, request);
  const isRename = source.parent === target.parent;
  await checkRemovable(tree, guard, source, isRename ? UPDATE : DELETE);
  await checkReplaceable(tree.destination, guard, target, isRename);
  const { node } = source;
  const leavesStorage = tree.destination !== tree;
  if (leavesStorage) {
    checkRoom(roomAt(tree.destination, target), node.size);
    await checkWholeTree(tree, source, target);
  }

  return {
    places: [source, target],
    async apply(transaction) {
      const { destination } = transaction;
      await dropLocksWithin(transaction, node);
      await clear(destination, target);
      const moved = leavesStorage ? await handOver(transaction, source) : node;
      if (request.mtime !== undefined) destination.update(moved, { mtime: request.mtime });
      await relocate(destination, moved, leavesStorage ? undefined : source, target);
      return settle(destination, target, moved);
    },
  };
}

/** Takes a node out of its storage. Returns it as the destination's transaction knows it. */
async function handOver(transaction: Transaction, source: OccupiedPlace): Promise<NodeRow> {
  const { destination } = transaction;
  await releaseLinksWithin(transaction, source.node);
  transaction.propagate(source.above, -source.node.size);
  transaction.record(ChangeKind.REMOVED, source);
  await transaction.flushNodes();
  await transaction.reshape(CHANGE_STORAGE, source.node.id, destination.storage.storageId);
  return required(destination.absorb([{ ...source.node }])[0]);
}

async function checkReplaceable(tree: Tree, guard: Guard, target: Place, isRename = false): Promise<void> {
  if (!isRename) checkMay(CREATE, folderOf(target));
  if (target.node?.isLink)
    throw new DavitError(
      'forbidden',
      `${formatPath(target.path)} is mounted or shared here, and cannot be replaced.`,
    );
  await (target.node
    ? checkRemovable(tree, guard, { ...target, node: target.node })
    : guard.checkRebind(target));
}

/** Writes no bytes: each copy points to the content of its original. */
export async function planCopy(situation: Situation, request: CopyRequest): Promise<FilePlan<Wrote>> {
  const { tree } = situation;
  const { source, target, guard } = await checkEnds(situation, request);
  const original = source.node;
  const { isFolder, contentId, checksums } = original;
  const deep = isFolder && !request.shallow;
  const fields = {
    size: isFolder && !deep ? 0 : original.size,
    contentId,
    checksums,
    mtime: request.mtime ?? original.mtime,
  };

  checkMay(READ, source);
  // A file copied onto a file is an overwrite, so the target keeps its id.
  const overwrites = !isFolder && target.node?.isFolder === false;
  if (target.node && overwrites) checkMay(UPDATE, { ...target, node: target.node });
  await (overwrites ? guard.checkWrite(target) : checkReplaceable(tree.destination, guard, target));
  checkRoom(roomAt(tree.destination, target), fields.size);
  if (deep) await checkWholeTree(tree, source, target);

  return {
    places: [source, target],
    async apply({ destination }) {
      if (overwrites) {
        const written = await writeFile(destination, target, fields);
        await destination.write(COPY_PROPERTIES, original.id, written.node.id);
        return { written };
      }
      await clear(destination, target);
      const node = await destination.addNode(parentOf(target), nameOf(target), isFolder, fields);
      await destination.write(COPY_PROPERTIES, original.id, node.id);
      if (deep)
        await destination.reshape(
          COPY_BELOW,
          original.id,
          node.id,
          destination.now,
          destination.storage.storageId,
        );
      destination.propagate(target.above, node.size);
      destination.record(ChangeKind.CREATED, { ...target, node });
      return settle(destination, target, node);
    },
  };
}

async function checkEnds(
  situation: Situation,
  { path, destination: wanted, overwrite, conditions, rename }: MoveRequest | CopyRequest,
): Promise<{ source: OccupiedPlace; target: Place; guard: Guard }> {
  const { tree, names } = situation;
  const source = await tree.find(path);
  const destination = rename ? await freePath(tree.destination, wanted, source.node.isFolder) : wanted;
  const target = await tree.destination.locate(destination);
  const [from, to] = [formatPath(path), formatPath(destination)];
  // Also by nodes, since two windows can show the same folder.
  if (isWithin(destination, path) || chainOf(target).includes(source.node))
    throw new DavitError('forbidden', `${from} cannot be moved or copied onto or into itself.`);
  if (target.node && !overwrite) {
    throw new DavitError(
      'precondition-failed',
      `${to} exists already, and the request does not allow replacing it.`,
      { reason: 'exists' },
    );
  }
  if (target.node && (isWithin(path, destination) || source.above.includes(target.node)))
    throw new DavitError('forbidden', `${from} cannot replace ${to}, the folder that it is in.`);
  if (!target.node) parentOf(target);
  names.check(nameOf(target));

  const guard = new Guard(situation, conditions);
  await guard.checkConditions(source, target);
  return { source, target, guard };
}

/** For work on each node below a folder. The links in someone else's home are left out of it. */
async function checkWholeTree(
  tree: Tree,
  { node, path, window }: OccupiedPlace,
  target: Place,
): Promise<void> {
  if (!node.isFolder) return;
  if (!window.link && (await tree.linksWithin(node)).length > 0)
    throw new DavitError(
      'forbidden',
      `${formatPath(path)} holds a mount point or a share. Take what is in it one by one.`,
    );
  const sql = await tree.current();
  const below = await sql.one(MEASURE_BELOW, node.id, MAX_COPIED_NODES + 1);
  if (below.count > MAX_COPIED_NODES) {
    throw new DavitError(
      'too-large',
      `One request may copy at most ${MAX_COPIED_NODES} files and folders. Take the subfolders one by one.`,
    );
  }
  // What a move within the storage has put past the limit may still go where its paths are no longer.
  if (target.path.length > path.length || pathBytes(target.path) > pathBytes(path))
    checkPathLength(target.path.length + below.depth, pathBytes(target.path) + below.bytes);
}

async function clear(transaction: Transaction, target: Place): Promise<void> {
  if (target.node) await discard(transaction, { ...target, node: target.node });
}

/** A lock on the destination stays there (RFC 4918, 7.6): editors save by moving a new file onto the locked one. */
async function settle(transaction: Transaction, target: Place, node: NodeRow): Promise<Wrote> {
  const { node: replaced, window } = target;
  if (replaced && transaction.storage.mayHaveLocks) {
    await transaction.write(HAND_OVER_LOCKS, replaced.id, node.id);
    await dropLocksWithin(transaction, replaced);
  }
  const shown = node.isLink ? await present(transaction, { ...target, node }) : toNode(window, node);
  return { written: { node: shown, created: !replaced } };
}
