import { audiencesOf, DELETE, type RemoveRequest } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath } from '@davit/paths';
import { Guard } from '../../checks/guard.js';
import type { Situation } from '../../checks/situation.js';
import { discard, targetIdOf } from '../../edits/detach.js';
import { dropLocksWithin } from '../../edits/drop-locks.js';
import { isShare } from '../../tree/links.sql.js';
import { checkMay, type OccupiedPlace, parentOf } from '../../tree/place.js';
import type { Tree } from '../../tree/tree.js';
import { LEAVE_SHARES } from '../../views/received.sql.js';
import type { FilePlan, Nothing } from '../../writing/plan.js';

export async function planRemove(
  situation: Situation,
  { path, conditions }: RemoveRequest,
): Promise<FilePlan<Nothing>> {
  const { tree, caller } = situation;
  const place = await tree.find(path);
  const guard = new Guard(situation, conditions);
  await guard.checkConditions(place);
  await checkRemovable(tree, guard, place);
  const sharedId = await targetIdOf(tree, place.node);

  return {
    places: [place],
    async apply(transaction) {
      if (sharedId !== undefined)
        await transaction.write(LEAVE_SHARES, audiencesOf(caller), caller.userKey, sharedId, null);
      await discard(transaction, place);
      await dropLocksWithin(transaction, place.node);
      return {};
    },
  };
}

export async function checkRemovable(
  tree: Tree,
  guard: Guard,
  place: OccupiedPlace,
  permission = DELETE,
): Promise<void> {
  parentOf(place);
  checkMay(permission, place);
  if ((await tree.linksWithin(place.node)).some((link) => !isShare(link)))
    throw new DavitError(
      'forbidden',
      `${formatPath(place.path)} is a mount point or holds one, so it cannot be removed, moved or replaced.`,
    );
  await guard.checkRebind(place);
}
