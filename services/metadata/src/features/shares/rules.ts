import {
  ALL_PERMISSIONS,
  audiencesOf,
  type Caller,
  ChangeKind,
  checkVersion,
  CREATE,
  type CreateShareRequest,
  type DeleteShareRequest,
  newTokenSecret,
  READ,
  SHARE,
  SHARE_TYPES,
  type ShareSettings,
  UPDATE,
  type UpdateShareRequest,
} from '@davit/contracts';
import type { ReadOnlySql } from '@davit/database';
import { DavitError } from '@davit/errors';
import { formatPath, isPlainText } from '@davit/paths';
import { Guard } from '../../checks/guard.js';
import type { Situation } from '../../checks/situation.js';
import { chainOf, checkMay, type OccupiedPlace } from '../../tree/place.js';
import { newEtag, type NodeRow } from '../../tree/rows.js';
import { isShare } from '../../tree/links.sql.js';
import { LEAVE_SHARES } from '../../views/received.sql.js';
import type { LockedSituation, Nothing, Plan } from '../../writing/plan.js';
import type { Transaction } from '../../writing/transaction.js';
import {
  COUNT_MADE,
  DELETE_SHARE,
  INSERT_SHARE,
  MOUNT_PERMISSIONS,
  NEXT_SHARE_ID,
  RECEIVED_OF_NODE,
  SHARE_BY_ID,
  type ShareRow,
  UPDATE_SHARE,
} from './shares.sql.js';

const MAX_SHARES_OF_USER = 100_000;
const MAX_LABEL_LENGTH = 255;
const MAX_NOTE_LENGTH = 2000;

type Settled = Pick<ShareRow, 'permissions' | 'expires' | 'passwordHash' | 'label' | 'note' | 'hideDownload'>;
/** The most that a share may give. */
type Bound = Pick<ShareRow, 'permissions' | 'expires'>;

export async function planShare(
  situation: LockedSituation,
  request: CreateShareRequest,
): Promise<Plan<{ id: number }>> {
  const { tree, caller, now } = situation;
  const { sql, storage } = tree;
  const { type, audience, recipient, settings } = request;
  const place = await tree.find(request.path);
  const {
    node,
    window: { link, rootId, permissions },
  } = place;
  await new Guard(situation, request.conditions).checkConditions(place);
  if (node.id === storage.rootId)
    throw new DavitError(
      'forbidden',
      'The top of a home or of a mount cannot be shared. Share a folder in it.',
    );
  if (link && !(permissions & SHARE)) {
    const reason = isShare(link)
      ? 'it was shared with you without that right'
      : 'it is on an external storage that is not marked as shareable';
    throw new DavitError('forbidden', `You may not share ${formatPath(place.path)}, because ${reason}.`);
  }
  checkMay(SHARE, place);
  if ([caller.userKey, link?.ownerKey].some((key) => audience === `key:${key}`))
    throw new DavitError('invalid-input', 'This is yours or theirs already. Choose someone else.');
  const { count, twins } = await sql.one(COUNT_MADE, caller.userKey, node.id, audience);
  if (twins > 0)
    throw new DavitError('conflict', `You have shared ${formatPath(place.path)} with ${recipient} already.`, {
      reason: 'exists',
    });
  if (count >= MAX_SHARES_OF_USER)
    throw new DavitError('quota', `You may have at most ${MAX_SHARES_OF_USER} shares.`);

  // Rights from two shares do not add up to one that may be passed on.
  const wanted = (settings?.permissions ?? 0) & usefulBits(type, node);
  const received = isShare(link)
    ? (await sql.all(RECEIVED_OF_NODE, audiencesOf(caller), caller.userKey, rootId)).filter(
        (each) => each.permissions & SHARE,
      )
    : [];
  const parent = received.find((each) => (each.permissions & wanted) === wanted) ?? received[0];
  const mountId = link?.mountId ?? null;
  const bound = await boundOf(sql, parent, mountId, isShare(link) && !parent ? 0 : permissions);
  const defaults = {
    permissions: type === SHARE_TYPES.link ? READ : bound.permissions,
    expires: 0,
    passwordHash: '',
    label: '',
    note: '',
    hideDownload: false,
  };
  const settled = settle(now, type, node, defaults, settings, bound);

  const token = type === SHARE_TYPES.link ? newTokenSecret().replaceAll('-', '') : null;
  const origin = {
    sharerKey: caller.userKey,
    sharerId: caller.userId,
    ownerId: parent?.ownerId ?? caller.userId,
    parentId: parent?.id,
    mountId,
  };
  const where = {
    nodeId: node.id,
    storageId: storage.storageId,
    chain: chainOf(place).map((each) => each.id),
  };
  return async (transaction) => {
    const { id } = await transaction.sql.one(NEXT_SHARE_ID);
    await transaction.write(
      INSERT_SHARE,
      JSON.stringify({ id, type, audience, recipient, token, ...origin, ...where, ...settled }),
    );
    touch(transaction, place);
    return { id };
  };
}

export async function planShareUpdate(
  situation: LockedSituation,
  { id, settings, ifMatch }: UpdateShareRequest,
): Promise<Plan<Nothing>> {
  const { sql } = situation.tree;
  const { share, place } = await findShare(situation, id, ifMatch);
  if (!manages(situation.caller, share))
    throw new DavitError('forbidden', 'Only the owner, and whoever made a share, may change it.');
  const parent = share.parentId === null ? undefined : await sql.first(SHARE_BY_ID, share.parentId);
  const bound = await boundOf(
    sql,
    parent,
    share.mountId,
    share.parentId !== null && !parent ? 0 : ALL_PERMISSIONS,
  );
  const { permissions, expires, passwordHash, label, note, hideDownload } = settle(
    situation.now,
    share.type,
    place.node,
    share,
    settings,
    bound,
  );
  return async (transaction) => {
    await transaction.reshape(
      UPDATE_SHARE,
      id,
      permissions,
      expires,
      passwordHash,
      label,
      note,
      hideDownload,
    );
    touch(transaction, place);
    return {};
  };
}

export async function planUnshare(
  situation: Situation,
  { id, ifMatch }: DeleteShareRequest,
): Promise<Plan<Nothing>> {
  const { caller } = situation;
  const { share, place } = await findShare(situation, id, ifMatch);
  return async (transaction) => {
    await (manages(caller, share)
      ? transaction.reshape(DELETE_SHARE, id)
      : transaction.reshape(LEAVE_SHARES, audiencesOf(caller), caller.userKey, share.nodeId, id));
    touch(transaction, place);
    return {};
  };
}

export function manages({ userKey }: Caller, { sharerKey, ownerKey }: ShareRow): boolean {
  return userKey === sharerKey || userKey === ownerKey;
}

export function concerns(caller: Caller, share: ShareRow): boolean {
  return manages(caller, share) || audiencesOf(caller).includes(share.audience);
}

export function noSuchShare(): DavitError {
  return new DavitError('not-found', 'There is no such share.');
}

async function findShare(
  { tree, caller }: Situation,
  id: number,
  ifMatch: string[],
): Promise<{ share: ShareRow; place: OccupiedPlace }> {
  const share = await tree.sql.first(SHARE_BY_ID, id);
  const place = share && concerns(caller, share) && (await tree.placeOfId(share.nodeId));
  if (!share || !place) throw noSuchShare();
  checkVersion(ifMatch, String(share.version));
  return { share, place };
}

async function boundOf(
  sql: ReadOnlySql,
  parent: ShareRow | undefined,
  mountId: string | null,
  most: number,
): Promise<Bound> {
  const ofMount =
    mountId === null ? ALL_PERMISSIONS : ((await sql.first(MOUNT_PERMISSIONS, mountId))?.permissions ?? 0);
  const permissions = most & ofMount & (parent?.permissions ?? ALL_PERMISSIONS);
  if (!(permissions & SHARE)) throw new DavitError('forbidden', 'You may not share this.');
  return { permissions, expires: parent?.expires ?? 0 };
}

/** Clients send bits that mean nothing for a file or a link. */
function usefulBits(type: number, { isFolder }: NodeRow): number {
  return (
    (isFolder ? ALL_PERMISSIONS : READ | UPDATE | SHARE) &
    (type === SHARE_TYPES.link ? ~SHARE : ALL_PERMISSIONS)
  );
}

function settle(
  now: number,
  type: number,
  node: NodeRow,
  before: Settled,
  given: ShareSettings | undefined,
  bound: Bound,
): Settled {
  const invalid = (message: string): DavitError => new DavitError('invalid-input', message);
  const {
    expires = before.expires,
    passwordHash = before.passwordHash,
    label = before.label,
    note = before.note,
    hideDownload = before.hideDownload,
  } = given ?? {};
  const permissions = (given?.permissions ?? before.permissions) & usefulBits(type, node);
  if (!(permissions & READ) && !(type === SHARE_TYPES.link && permissions === CREATE))
    throw invalid('A share must allow reading. Only a link to a folder may instead take uploads alone.');
  if (permissions & ~bound.permissions)
    throw new DavitError('forbidden', 'A share cannot give more rights than you have been given.');
  if (expires !== 0 && expires <= now) throw invalid('The expiry date has passed already.');
  if (passwordHash !== '' && type !== SHARE_TYPES.link)
    throw invalid('Only a public link can have a password.');
  if (
    label.length > MAX_LABEL_LENGTH ||
    note.length > MAX_NOTE_LENGTH ||
    !isPlainText(label + note.replace(/[\t\r\n]/g, ''))
  )
    throw invalid(
      `A label may have ${MAX_LABEL_LENGTH} characters and a note ${MAX_NOTE_LENGTH}, without control characters.`,
    );
  return {
    permissions,
    expires: Math.min(expires || bound.expires, bound.expires || expires),
    passwordHash,
    label,
    note,
    hideDownload,
  };
}

/** So that the sharer's clients see the node's new `oc:share-types`, and the recipients' are told to look. */
function touch(transaction: Transaction, place: OccupiedPlace): void {
  for (const folder of place.above) transaction.update(folder, { etag: newEtag() });
  transaction.record(ChangeKind.PROPERTIES, place);
}
