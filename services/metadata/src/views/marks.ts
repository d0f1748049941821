import { type Caller, MountKind, type Node, required } from '@davit/contracts';
import { type ReadOnlySql, statement } from '@davit/database';
import { SHARE_IS_LIVE } from '../tree/links.sql.js';

const FAVORITES_AMONG = statement<[userKey: string, nodeIds: number[]], { id: number }>(
  'favorites-among',
  'SELECT node_id AS id FROM favorites WHERE user_key = $1 AND node_id = ANY ($2)',
);

export const FAVORITES = statement<[userKey: string], { id: number }>(
  'favorites',
  'SELECT node_id AS id FROM favorites WHERE user_key = $1',
);

const SHARES_AMONG = statement<[nodeIds: number[]], { id: number; type: number; sharerKey: string }>(
  'shares-among',
  `SELECT node_id AS id, type, sharer_key AS "sharerKey" FROM shares WHERE node_id = ANY ($1) AND ${SHARE_IS_LIVE}`,
);

/** Fills in what depends on who is looking: their favourites, and the shares that they manage. */
export async function addMarks(
  sql: ReadOnlySql,
  caller: Caller,
  nodes: readonly Node[],
  wanted: { favorites?: boolean; shares?: boolean } = {},
): Promise<void> {
  if (caller.isVisitor || nodes.length === 0 || !(wanted.favorites || wanted.shares)) return;
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const ids = [...byId.keys()];
  for (const { id } of wanted.favorites ? await sql.all(FAVORITES_AMONG, caller.userKey, ids) : [])
    required(byId.get(id)).favorite = true;
  for (const { id, type, sharerKey } of wanted.shares ? await sql.all(SHARES_AMONG, ids) : []) {
    const { mount, shareTypes } = required(byId.get(id));
    if ((sharerKey === caller.userKey || mount === MountKind.UNSPECIFIED) && !shareTypes.includes(type))
      shareTypes.push(type);
  }
}
