import { ChangeKind, type Node } from '@davit/contracts';
import { nameOf, type OccupiedPlace, parentOf, type Place } from '../tree/place.js';
import { toNode } from '../tree/present.js';
import { newEtag } from '../tree/rows.js';
import type { Transaction } from '../writing/transaction.js';
import { keepVersion } from './keep-version.js';

export interface WrittenNode {
  readonly node: Node;
  readonly created: boolean;
}

/** The answer to a change of one file or folder. */
export type Wrote = { readonly written: WrittenNode };

export interface FileContent {
  readonly size: number;
  readonly contentId: number | null;
  readonly checksums: string;
  readonly mtime?: number | undefined;
  readonly created?: number | undefined;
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

export async function addFolder(
  transaction: Transaction,
  place: Place,
  mtime?: number,
): Promise<OccupiedPlace> {
  const node = await transaction.addNode(parentOf(place), nameOf(place), true, { mtime });
  transaction.propagate(place.above, 0);
  const added = { ...place, node };
  transaction.record(ChangeKind.CREATED, added);
  return added;
}
