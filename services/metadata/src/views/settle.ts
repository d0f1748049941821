import { audiencesOf, ChangeKind, fillUser } from '@davit/contracts';
import { statement } from '@davit/database';
import { detach } from '../edits/detach.js';
import { planRoom } from '../edits/make-room.js';
import { SHARE_IS_LIVE, shareVersionsOf, stampFor } from '../tree/links.sql.js';
import { nameOf, type OccupiedPlace, parentOf } from '../tree/place.js';
import { newEtag } from '../tree/rows.js';
import { ensureExternalStorage } from '../tree/storages.js';
import type { Transaction } from '../writing/transaction.js';
import { END_BASELESS_SHARES, receivedBy } from './received.sql.js';

interface GrantRow {
  readonly id: string;
  readonly version: number;
  readonly path: string[];
  readonly permissions: number;
  readonly identity: string | null;
}

/** What one link should be. */
interface Wanted {
  readonly grantId: string | null;
  readonly ownerId: string;
  readonly path: string[];
  readonly storageId: number;
  readonly rootId: number;
  readonly isFolder: boolean;
  readonly permissions: number;
  readonly version: string;
}

/** The winner of a mount point comes last. */
const GRANTS = statement<[audiences: string[]], GrantRow>(
  'grants',
  `SELECT g.id, g.version, g.path, g.permissions, g.identity FROM grants g WHERE audience = ANY ($1) ORDER BY g.rank, g.id`,
);

const WANTED_STAMP = statement<[audiences: string[]], { stamp: string }>(
  'wanted-stamp',
  `SELECT ${stampFor('$1')} AS stamp`,
);

/** Shares of one node make one link, with the rights of all. */
const RECEIVED = statement<[audiences: string[], userKey: string, homeId: number], Wanted>(
  'received-shares',
  `SELECT min(mount_id::text) AS "grantId", min(owner_id) AS "ownerId", ARRAY[n.name] AS path, n.storage_id AS "storageId", n.id AS "rootId",
     n.is_folder AS "isFolder", bit_or(permissions) AS permissions, string_agg(version::text, ',' ORDER BY version) AS version
   FROM shares s, LATERAL (SELECT id, name, storage_id, is_folder FROM nodes WHERE id = s.node_id LIMIT 1) n
   WHERE ${receivedBy('$1', '$2')} AND ${SHARE_IS_LIVE} AND s.storage_id <> $3
   GROUP BY n.id, n.name, n.storage_id, n.is_folder ORDER BY min(s.id)`,
);

/** A link whose target has been purged. */
const DEAD_LINKS = statement<[homeId: number], { nodeId: number }>(
  'dead-links',
  'SELECT node_id AS "nodeId" FROM links l WHERE home_id = $1 AND NOT EXISTS (SELECT FROM nodes WHERE id = l.root_id OFFSET 0)',
);

/** For one whose folder has left the home meanwhile. */
const DROP_LINK_NODE = statement<[nodeId: number]>('drop-link-node', 'DELETE FROM nodes WHERE id = $1');

const SAVE_LINK = statement<
  [
    nodeId: number,
    homeId: number,
    source: string,
    grantId: string | null,
    storageId: number,
    rootId: number,
    permissions: number,
    version: string,
    ownerId: string,
  ]
>(
  'save-link',
  `INSERT INTO links (node_id, home_id, source, grant_id, storage_id, root_id, permissions, version, owner_id) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
   ON CONFLICT (node_id) DO UPDATE SET grant_id = $4, permissions = $7, version = $8`,
);

const SET_STAMP = statement<[homeId: number, stamp: string]>(
  'set-stamp',
  'UPDATE storages SET view_stamp = $2 WHERE id = $1',
);

/** Makes the links of the caller's home match their grants. Each difference is a change like any other, with new ETags above it. */
export async function settleLinks(transaction: Transaction): Promise<void> {
  const { caller, sql } = transaction;
  const [audiences, homeId] = [audiencesOf(caller), transaction.storage.storageId];
  const { stamp } = await sql.one(WANTED_STAMP, audiences);
  const wanted = await wantedLinks(transaction, await sql.all(GRANTS, audiences));
  await transaction.write(
    END_BASELESS_SHARES,
    audiences,
    caller.userKey,
    Array.from(wanted.values(), ({ grantId }) => grantId),
  );
  for (const share of await sql.all(RECEIVED, audiences, caller.userKey, homeId))
    wanted.set(`node:${share.rootId}`, share);
  for (const { nodeId } of await sql.all(DEAD_LINKS, homeId)) {
    const place = await transaction.placeOfId(nodeId);
    await (place ? detach(transaction, place) : transaction.reshape(DROP_LINK_NODE, nodeId));
  }
  for (const link of await transaction.ownLinks()) {
    const place = await transaction.find(link.path);
    const kept = wanted.get(link.source);
    if (kept?.rootId !== link.target.id || kept.storageId !== link.storageId) {
      await detach(transaction, place);
      continue;
    }
    wanted.delete(link.source);
    if (kept.version !== shareVersionsOf(link).join())
      await saveLink(transaction, place, link.source, kept, ChangeKind.PROPERTIES);
  }
  for (const [source, link] of wanted) {
    const makeRoom = await planRoom(transaction, link);
    const place = await makeRoom(transaction);
    const node = await transaction.addNode(parentOf(place), nameOf(place), link.isFolder, { isLink: true });
    await saveLink(transaction, { ...place, node }, source, link, ChangeKind.CREATED);
  }
  // If anything has changed meanwhile, the links match neither stamp.
  const viewStamp = (await sql.one(WANTED_STAMP, audiences)).stamp === stamp ? stamp : 'stale';
  transaction.storage = { ...transaction.storage, viewStamp };
  await transaction.reshape(SET_STAMP, transaction.storage.storageId, transaction.storage.viewStamp);
}

async function wantedLinks(
  { caller, sql }: Transaction,
  grants: readonly GrantRow[],
): Promise<Map<string, Wanted>> {
  const mounts = new Map(
    grants.map((grant) => [grant.path.map((name) => fillUser(name, caller.userId)).join('/'), grant]),
  );
  const wanted = new Map<string, Wanted>();
  for (const [path, { id, identity, permissions, version }] of mounts) {
    if (identity === null) throw new Error(`The grant ${id} names no storage`);
    const storage = await ensureExternalStorage(sql, id, identity, caller.userId);
    wanted.set(`mount:${path}`, {
      grantId: id,
      ownerId: '',
      path: path.split('/'),
      ...storage,
      isFolder: true,
      permissions,
      version: String(version),
    });
  }
  return wanted;
}

async function saveLink(
  transaction: Transaction,
  place: OccupiedPlace,
  source: string,
  link: Wanted,
  kind: ChangeKind,
): Promise<void> {
  const { grantId, storageId, rootId, permissions, version, ownerId } = link;
  await transaction.write(
    SAVE_LINK,
    place.node.id,
    transaction.storage.storageId,
    source,
    grantId,
    storageId,
    rootId,
    permissions,
    `${version}:${newEtag()}`,
    ownerId,
  );
  transaction.propagate(place.above, 0);
  transaction.record(kind, place, undefined, rootId);
}
