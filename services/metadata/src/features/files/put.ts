import {
  type Caller,
  ChangeKind,
  type Conditions,
  CREATE,
  type MakeFolderRequest,
  type Node,
  type PutRequest,
  UPDATE,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath, type NameValidator, type Path } from '@davit/paths';
import { keepVersion } from '../history/versions.js';
import { Guard } from '../../checks/guard.js';
import { checkMay, folderOf, nameOf, parentOf, type Place } from '../../tree/place.js';
import { newEtag } from '../../tree/rows.js';
import type { Tree } from '../../tree/tree.js';
import { toNode } from '../../tree/present.js';
import type { Transaction } from '../../writing/transaction.js';
import { freePath } from '../../checks/free-name.js';
import { checkRoom, roomAt } from '../../checks/quota.js';

export interface WrittenNode {
  readonly node: Node;
  readonly created: boolean;
}

export interface IntendedPut {
  readonly path: Path;
  readonly size: number;
  readonly conditions?: Conditions | undefined;
  readonly rename?: boolean;
}

export interface FileContent {
  readonly size: number;
  readonly contentId: number | null;
  readonly checksums: string;
  readonly mtime?: number | undefined;
  readonly created?: number | undefined;
}

/** Every check on writing a file. It runs before a large body is read, and again in the commit. */
export async function checkPut(
  tree: Tree,
  caller: Caller,
  names: NameValidator,
  { path, size, conditions, rename }: IntendedPut,
): Promise<Place> {
  const place = await tree.locate(rename ? await freePath(tree, path, false) : path);
  if (place.node?.isFolder)
    throw new DavitError('conflict', `${formatPath(path)} is a folder, so a file cannot be written there.`, {
      reason: 'exists',
    });

  const guard = new Guard(tree, caller, conditions);
  if (place.node) {
    checkMay(UPDATE, { ...place, node: place.node });
    await guard.checkConditions(place);
    await guard.checkWrite(place);
  } else {
    await checkCreate(guard, names, place);
  }
  checkRoom(roomAt(tree, place), size);
  return place;
}

export async function put(
  transaction: Transaction,
  { path, conditions, blob, checksums, mtime, created, rename }: PutRequest,
  size = blob?.size ?? 0,
): Promise<WrittenNode> {
  const place = await checkPut(transaction, transaction.caller, transaction.names, {
    path,
    size,
    conditions,
    rename,
  });
  await transaction.proceed(place);
  const contentId = blob ? await transaction.addContent(size, blob) : null;
  return writeFile(transaction, place, { size, contentId, checksums, mtime, created });
}

/** Creates the file, or gives it new content under its old id. The place must have been checked. */
export async function writeFile(
  transaction: Transaction,
  place: Place,
  content: FileContent,
): Promise<WrittenNode> {
  const { now } = transaction;
  const { size, contentId, checksums, mtime = now, created = place.node?.created ?? now } = content;
  const fields = { size, contentId, checksums, mtime, created };

  if (place.node && place.node.contentId !== contentId) await keepVersion(transaction, place.node);
  transaction.propagate(place.above, size - (place.node?.size ?? 0));
  if (place.node) transaction.update(place.node, { ...fields, etag: newEtag(), uploaded: now });
  const node = place.node ?? (await transaction.addNode(parentOf(place), nameOf(place), false, fields));
  transaction.record(place.node ? ChangeKind.WRITTEN : ChangeKind.CREATED, { ...place, node });
  return { node: toNode(place.window, node), created: !place.node };
}

export async function makeFolder(
  transaction: Transaction,
  { path, conditions, mtime, rename }: MakeFolderRequest,
): Promise<WrittenNode> {
  const place = await transaction.locate(rename ? await freePath(transaction, path, true) : path);
  if (place.node)
    throw new DavitError('conflict', `${formatPath(path)} exists already.`, { reason: 'exists' });
  await checkCreate(new Guard(transaction, transaction.caller, conditions), transaction.names, place);

  await transaction.proceed(place);
  return addFolder(transaction, place, mtime);
}

export async function addFolder(
  transaction: Transaction,
  place: Place,
  mtime?: number,
): Promise<WrittenNode> {
  const node = await transaction.addNode(parentOf(place), nameOf(place), true, { mtime });
  transaction.propagate(place.above, 0);
  transaction.record(ChangeKind.CREATED, { ...place, node });
  return { node: toNode(place.window, node), created: true };
}

async function checkCreate(guard: Guard, names: NameValidator, place: Place): Promise<void> {
  names.check(nameOf(place));
  checkMay(CREATE, folderOf(place));
  await guard.checkConditions(place);
  await guard.checkRebind(place);
}
