import type { Path } from '@davit/paths';
import { freePath } from '../checks/free-name.js';
import { childPlace, nameOf, type Place } from '../tree/place.js';
import type { Tree } from '../tree/tree.js';
import type { Plan } from '../writing/plan.js';
import { addFolder } from './write-node.js';

/**
 * The plan makes the folders that are missing above `path`, and gives a free place there. Nothing of the user's is
 * hidden or replaced: a name that is taken gets a number.
 */
export async function planRoom(
  tree: Tree,
  { path, isFolder }: { path: Path; isFolder: boolean },
): Promise<Plan<Place>> {
  const folder: string[] = [];
  for (const name of path.slice(0, -1)) {
    let place = await tree.locate([...folder, name]);
    if (place.node && (place.node.isLink || !place.node.isFolder))
      place = await tree.locate(await freePath(tree, place.path, true));
    if (!place.node) return below(place, path.slice(folder.length + 1));
    folder.push(nameOf(place));
  }
  return below(await tree.locate(await freePath(tree, [...folder, path.at(-1) ?? ''], isFolder)), []);
}

function below(free: Place, names: Path): Plan<Place> {
  return async (transaction) => {
    let place = free;
    for (const name of names) place = childPlace(await addFolder(transaction, place), name);
    return place;
  };
}
