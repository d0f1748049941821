import { statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import type { Situation } from '../../checks/situation.js';
import type { NodeRow } from '../../tree/rows.js';
import { FAVORITES } from '../../views/marks.js';
import type { Plan } from '../../writing/plan.js';

const MAX_FAVORITES = 10_000;

const SET_FAVORITE = statement<[userKey: string, nodeId: number, on: boolean]>(
  'set-favorite',
  `WITH unset AS (DELETE FROM favorites WHERE user_key = $1 AND node_id = $2 AND NOT $3)
   INSERT INTO favorites (user_key, node_id) SELECT $1, $2 WHERE $3 ON CONFLICT DO NOTHING`,
);

export async function planFavorite(
  { tree, caller }: Situation,
  node: NodeRow,
  on: boolean,
): Promise<Plan<void>> {
  if (on && caller.isVisitor) throw new DavitError('forbidden', 'A public link has no favourites.');
  if (on && (await tree.sql.all(FAVORITES, caller.userKey)).length >= MAX_FAVORITES)
    throw new DavitError('quota', `You may have at most ${MAX_FAVORITES} favourites.`);
  return (transaction) => transaction.write(SET_FAVORITE, caller.userKey, node.id, on);
}
