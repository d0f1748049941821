import { type Conditions, CREATE, type MakeFolderRequest, UPDATE } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath, type NameValidator, type Path } from '@davit/paths';
import { freePath } from '../../checks/free-name.js';
import { Guard } from '../../checks/guard.js';
import { checkRoom, roomAt } from '../../checks/quota.js';
import type { Situation } from '../../checks/situation.js';
import { addFolder, type Wrote, writeFile } from '../../edits/write-node.js';
import { checkMay, folderOf, nameOf, type Place } from '../../tree/place.js';
import { toNode } from '../../tree/present.js';
import type { BlobRow } from '../../tree/tree.sql.js';
import type { FilePlan } from '../../writing/plan.js';
import type { Transaction } from '../../writing/transaction.js';

export interface IntendedFile {
  readonly path: Path;
  /** If it is not the blob's: the bytes have yet to come, or are elsewhere. */
  readonly size?: number | undefined;
  readonly blob?: BlobRow | undefined;
  readonly conditions?: Conditions | undefined;
  readonly rename?: boolean;
  readonly checksums?: string;
  readonly mtime?: number | undefined;
  readonly created?: number | undefined;
}

export interface PutPlan extends FilePlan<Wrote> {
  /** The largest file that the quota allows there. */
  readonly room: number | undefined;
  /** `contentId` is for a file whose content is not the one blob. */
  readonly apply: (transaction: Transaction, contentId?: number | null) => Promise<Wrote>;
}

/** Every way of writing a file has this plan: before a large body is read, to reserve a path on a mount, and in the commit. */
export async function planPut(situation: Situation, file: IntendedFile): Promise<PutPlan> {
  const { tree, names } = situation;
  const { path, blob, size = blob?.size ?? 0, conditions, rename, checksums = '', mtime, created } = file;
  const place = await tree.locate(rename ? await freePath(tree, path, false) : path);
  if (place.node?.isFolder)
    throw new DavitError('conflict', `${formatPath(path)} is a folder, so a file cannot be written there.`, {
      reason: 'exists',
    });

  const guard = new Guard(situation, conditions);
  if (place.node) {
    checkMay(UPDATE, { ...place, node: place.node });
    await guard.checkConditions(place);
    await guard.checkWrite(place);
  } else {
    await checkCreate(guard, names, place);
  }
  const room = roomAt(tree, place);
  checkRoom(room, size);

  return {
    places: [place],
    room,
    async apply(transaction, given = null) {
      const contentId = blob ? await transaction.addContent(size, blob) : given;
      return { written: await writeFile(transaction, place, { size, contentId, checksums, mtime, created }) };
    },
  };
}

export async function planFolder(
  situation: Situation,
  { path, conditions, mtime, rename }: MakeFolderRequest,
): Promise<FilePlan<Wrote>> {
  const { tree, names } = situation;
  const place = await tree.locate(rename ? await freePath(tree, path, true) : path);
  if (place.node)
    throw new DavitError('conflict', `${formatPath(path)} exists already.`, { reason: 'exists' });
  await checkCreate(new Guard(situation, conditions), names, place);

  return {
    places: [place],
    async apply(transaction) {
      const { node } = await addFolder(transaction, place, mtime);
      return { written: { node: toNode(place.window, node), created: true } };
    },
  };
}

async function checkCreate(guard: Guard, names: NameValidator, place: Place): Promise<void> {
  names.check(nameOf(place));
  checkMay(CREATE, folderOf(place));
  await guard.checkConditions(place);
  await guard.checkRebind(place);
}
