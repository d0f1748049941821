import { SHARE, SHARE_TYPES } from '@davit/contracts';
import { statement, type Statement } from '@davit/database';
import { SHARE_IS_LIVE } from '../../tree/links.sql.js';
import { receivedBy } from '../../views/received.sql.js';

export interface ShareRow {
  readonly id: number;
  readonly key: string;
  readonly type: number;
  readonly audience: string;
  readonly recipient: string;
  readonly nodeId: number;
  readonly storageId: number;
  readonly sharerKey: string;
  readonly sharerId: string;
  readonly ownerId: string;
  /** Null on external storage. */
  readonly ownerKey: string | null;
  readonly parentId: number | null;
  readonly mountId: string | null;
  readonly permissions: number;
  readonly expires: number;
  readonly created: number;
  readonly version: number;
  readonly token: string;
  readonly passwordHash: string;
  readonly label: string;
  readonly note: string;
  readonly hideDownload: boolean;
}

const COLUMNS = `s.id, s.key, s.type, s.audience, s.recipient, s.node_id AS "nodeId", s.storage_id AS "storageId", s.sharer_key AS "sharerKey",
  s.sharer_id AS "sharerId", s.owner_id AS "ownerId", (SELECT owner_key FROM storages WHERE id = s.storage_id) AS "ownerKey",
  s.parent_id AS "parentId", s.mount_id AS "mountId", s.permissions, coalesce(extract(epoch FROM s.expires_at), 0)::bigint AS expires,
  extract(epoch FROM s.created_at)::bigint AS created, s.version, coalesce(s.token, '') AS token, s.password_hash AS "passwordHash",
  s.label, s.note, s.hide_download AS "hideDownload"`;

const NEW_VERSION = `nextval('grants_version_seq')`;

function select<Values extends unknown[]>(
  name: string,
  condition: string,
  rest = '',
): Statement<Values, ShareRow, 'reads'> {
  return statement(name, `SELECT ${COLUMNS} FROM shares s WHERE ${condition} AND ${SHARE_IS_LIVE} ${rest}`);
}

type Page = [after: number, limit: number];
const [AFTER, PAGE] = ['s.id + 0 > $1', 'ORDER BY s.id + 0 LIMIT $2'];

export const SHARE_BY_ID = select<[id: number]>('share', 's.id = $1');
export const SHARE_BY_TOKEN = select<[token: string]>('share-by-token', 's.token = $1');
export const SHARES_MADE = select<[...Page, userKey: string, homeRootId: number | null]>(
  'shares-made',
  `${AFTER} AND (s.sharer_key = $3 OR s.chain @> ARRAY[$4::bigint])`,
  PAGE,
);
export const SHARES_RECEIVED = select<[...Page, audiences: string[], userKey: string]>(
  'shares-received',
  `${AFTER} AND ${receivedBy('$3', '$4')}`,
  PAGE,
);
export const SHARES_OF_NODE = select<[...Page, nodeId: number]>(
  'shares-of-node',
  `${AFTER} AND s.node_id = $3`,
  PAGE,
);
export const SHARES_OF_CHILDREN = select<[...Page, nodeId: number]>(
  'shares-of-children',
  `${AFTER} AND s.chain @> ARRAY[$3::bigint] AND s.chain[cardinality(s.chain) - 1] = $3`,
  PAGE,
);
export const RECEIVED_OF_NODE = select<[audiences: string[], userKey: string, nodeId: number]>(
  'received-of-node',
  `s.node_id = $3 AND ${receivedBy('$1', '$2')}`,
  'ORDER BY s.expires_at DESC, s.id',
);

export const COUNT_MADE = statement<
  [userKey: string, nodeId: number, audience: string],
  { count: number; twins: number }
>(
  'count-shares-made',
  `SELECT count(*), count(*) FILTER (WHERE node_id = $2 AND audience = $3 AND audience <> '' AND ${SHARE_IS_LIVE}) AS twins FROM shares WHERE sharer_key = $1`,
);

export const MOUNT_PERMISSIONS = statement<[mountId: string], { permissions: number }>(
  'mount-permissions',
  'SELECT permissions FROM grants WHERE id = $1 FOR SHARE',
);

export const INSERT_SHARE = statement<[share: string]>(
  'insert-share',
  `INSERT INTO shares (id, key, type, audience, recipient, node_id, storage_id, chain, sharer_key, sharer_id, owner_id, parent_id, mount_id,
     permissions, expires_at, version, token, password_hash, label, note, hide_download, since)
   SELECT id, gen_random_uuid(), type, audience, recipient, "nodeId", "storageId", chain, "sharerKey", "sharerId", "ownerId", "parentId", "mountId",
     permissions, to_timestamp(nullif(expires, 0)), ${NEW_VERSION}, token, "passwordHash", label, note, "hideDownload",
     (SELECT sequence FROM storages WHERE id = "storageId")
   FROM json_to_record($1) AS s(id bigint, type smallint, audience text, recipient text, "nodeId" bigint, "storageId" bigint, chain bigint[],
     "sharerKey" uuid, "sharerId" text, "ownerId" text, "parentId" bigint, "mountId" uuid, permissions int, expires float8, token text,
     "passwordHash" text, label text, note text, "hideDownload" boolean)`,
);

export const NEXT_SHARE_ID = statement<[], { id: number }, 'writes'>(
  'next-share-id',
  `SELECT nextval('shares_id_seq') AS id`,
);

/** Narrows everything that was shared on through it as well, or ends that if it may no longer be shared. */
export const UPDATE_SHARE = statement<
  [
    id: number,
    permissions: number,
    expires: number,
    passwordHash: string,
    label: string,
    note: string,
    hideDownload: boolean,
  ]
>(
  'update-share',
  `WITH RECURSIVE passed AS (
     SELECT id FROM shares WHERE parent_id = $1
     UNION ALL SELECT s.id FROM passed, LATERAL (SELECT id FROM shares WHERE parent_id = passed.id OFFSET 0) s
   ), ended AS (
     DELETE FROM shares WHERE id = ANY (ARRAY(TABLE passed)) AND ($2 & ${SHARE} = 0 OR permissions & $2 = 0)
   ), narrowed AS (
     UPDATE shares SET permissions = permissions & $2, expires_at = least(expires_at, to_timestamp(nullif($3::float8, 0))), version = ${NEW_VERSION}
     WHERE id = ANY (ARRAY(TABLE passed)) AND $2 & ${SHARE} <> 0 AND permissions & $2 <> 0
   )
   UPDATE shares SET permissions = $2, expires_at = to_timestamp(nullif($3::float8, 0)), password_hash = $4, label = $5, note = $6, hide_download = $7,
     version = ${NEW_VERSION} WHERE id = $1`,
);

export const DELETE_SHARE = statement<[id: number]>('delete-share', 'DELETE FROM shares WHERE id = $1');

/** After a mount has changed, its shares give no more than it does, and only of a storage that it still leads to. */
export const FOLLOW_MOUNT = statement<[mountId: string]>(
  'follow-mount',
  `WITH allowed AS (
     SELECT s.id, g.permissions FROM shares s JOIN grants g ON g.id = $1 JOIN external_storages e ON e.storage_id = s.storage_id
     WHERE s.mount_id = $1 AND g.permissions & ${SHARE} <> 0 AND g.permissions & s.permissions <> 0 AND replace(g.identity, '$user', e.user_id) = e.identity
   ), narrowed AS (
     UPDATE shares s SET permissions = s.permissions & a.permissions, version = ${NEW_VERSION} FROM allowed a WHERE s.id = a.id AND s.permissions & ~a.permissions <> 0
   )
   DELETE FROM shares WHERE mount_id = $1 AND id NOT IN (SELECT id FROM allowed)`,
);

export const END_SHARES_FOR = statement<[audience: string]>(
  'end-shares-for',
  'DELETE FROM shares WHERE audience = $1',
);

export const DROP_EXPIRED_SHARES = statement<[], { audience: string }, 'writes'>(
  'drop-expired-shares',
  'DELETE FROM shares WHERE expires_at <= now() RETURNING audience',
);

/** Those whose right to share may end with a membership, of which metadata is not told. */
export const DEPENDENT_SHARERS = statement<[], { key: string }>(
  'dependent-sharers',
  `SELECT sharer_key AS key FROM shares s WHERE parent_id IS NOT NULL AND (SELECT type FROM shares WHERE id = s.parent_id) = ${SHARE_TYPES.group}
   UNION SELECT sharer_key FROM shares WHERE mount_id IS NOT NULL`,
);
