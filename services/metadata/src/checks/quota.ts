import { DavitError } from '@davit/errors';
import type { Place } from '../tree/place.js';
import type { Tree } from '../tree/tree.js';

/** The most that may take the place of what is there. A user over quota can still shrink things. */
export function roomAt(tree: Tree, { window: { quota }, node }: Place): number | undefined {
  return quota === undefined ? undefined : Math.max(0, quota - tree.used) + (node?.size ?? 0);
}

export function checkRoom(room: number | undefined, size: number): void {
  if (room !== undefined && size > room) {
    throw new DavitError(
      'quota',
      `This needs ${size} bytes, and the quota leaves room for ${room}. Delete some files, or ask for more space.`,
    );
  }
}
