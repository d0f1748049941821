import { statement } from '@davit/database';
import { LISTED_COLUMNS, type ListedRow } from './rows.js';

export interface LinkRow {
  readonly nodeId: number;
  readonly source: string;
  readonly storageId: number;
  readonly permissions: number;
  readonly version: string;
  /** Where it is in the home, and the ids of the folders above it. */
  readonly path: string[];
  readonly above: number[];
  /** The node that it stands for. */
  readonly target: ListedRow;
  /** Empty unless it is a share. The key is null if the target is in no home. */
  readonly ownerId: string;
  readonly ownerKey: string | null;
  /** The rest is null unless the target is on external storage. */
  readonly mountId: string | null;
  readonly mountUser: string | null;
  readonly needsLogin: boolean | null;
  /** Why it cannot be entered now; empty if it can. */
  readonly problem: string | null;
}

/** Holds for a row of `shares` that gives access now. */
export const SHARE_IS_LIVE = 'NOT suspended AND (expires_at IS NULL OR expires_at > now())';

/** Changes with the grants and shares that hold for the audiences in the parameter. */
export function stampFor(audiences: string): string {
  return `(SELECT coalesce(md5(string_agg(version::text, ',' ORDER BY version)), '') FROM (
    SELECT version FROM grants WHERE audience = ANY (${audiences})
    UNION ALL SELECT version FROM shares WHERE audience = ANY (${audiences}) AND ${SHARE_IS_LIVE}
  ) given)`;
}

export function isShare(link: LinkRow | undefined): link is LinkRow {
  return link?.source.startsWith('node:') ?? false;
}

/** `links` has the columns of that table, and `place` gives each its path. */
function describeLinks(links: string, place: string): string {
  return `SELECT l.node_id AS "nodeId", l.source, l.storage_id AS "storageId", l.permissions, l.version, place.path, to_json(place.above) AS above,
      to_json(target) AS target, l.owner_id AS "ownerId", (SELECT owner_key FROM storages WHERE id = l.storage_id) AS "ownerKey",
      g.id AS "mountId", e.user_id AS "mountUser", g.needs_login AS "needsLogin",
      CASE WHEN g.offline THEN 'an administrator has taken it offline' WHEN g.needs_login AND e.retry_at <= now() THEN '' ELSE e.problem END AS problem
    FROM (${links}) l
    LEFT JOIN LATERAL (SELECT * FROM external_storages WHERE storage_id = l.storage_id LIMIT 1) e ON true
    LEFT JOIN LATERAL (SELECT * FROM grants WHERE id = l.grant_id AND e.storage_id IS NOT NULL LIMIT 1) g ON true
    LEFT JOIN LATERAL (SELECT ${LISTED_COLUMNS} FROM nodes n WHERE n.id = l.root_id LIMIT 1) target ON true,
    LATERAL (${place}) place
    WHERE target.id IS NOT NULL ORDER BY l.node_id`;
}

const PLACE_IN_HOME = `WITH RECURSIVE climb AS (
    SELECT parent_id, ARRAY[name] AS path, ARRAY[]::bigint[] AS above FROM nodes WHERE id = l.node_id
    UNION ALL
    SELECT n.parent_id, n.name || climb.path, n.id || climb.above FROM climb, LATERAL (SELECT * FROM nodes WHERE id = climb.parent_id LIMIT 1) n
  )
  SELECT path[2:], above FROM climb WHERE parent_id IS NULL`;

/** A link whose target has been purged is left out. */
export const LINKS_OF_HOME = statement<[homeId: number], LinkRow>(
  'links-of-home',
  describeLinks('SELECT * FROM links WHERE home_id = $1', PLACE_IN_HOME),
);

export const LINK = statement<[nodeId: number], LinkRow>(
  'link',
  describeLinks('SELECT * FROM links WHERE node_id = $1', PLACE_IN_HOME),
);

/** A public link, as the one link of a view that has no home. */
export const PUBLIC_LINK = statement<[key: string], LinkRow>(
  'public-link',
  describeLinks(
    `SELECT 0 AS node_id, 'node:' || node_id AS source, storage_id, node_id AS root_id, permissions, version::text, owner_id, mount_id AS grant_id
     FROM shares WHERE key = $1 AND token IS NOT NULL AND ${SHARE_IS_LIVE}`,
    'SELECT ARRAY[]::text[] AS path, ARRAY[]::bigint[] AS above',
  ),
);

export const LIVE_VERSIONS = statement<[nodeId: number, versions: number[]], object>(
  'live-share-versions',
  `SELECT FROM shares WHERE node_id = $1 AND version = ANY ($2) AND ${SHARE_IS_LIVE}`,
);

/** Of the shares that a link was made from. What follows the colon keeps an earlier ETag from coming back. */
export function shareVersionsOf({ version }: Pick<LinkRow, 'version'>): number[] {
  return version.replace(/:.*/, '').split(',').map(Number);
}
