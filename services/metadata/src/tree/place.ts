import { create } from '@bufbuild/protobuf';
import { type Backing, BackingSchema, CREATE, DELETE, READ, SHARE, UPDATE } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath, type Path } from '@davit/paths';
import type { LinkRow } from './links.sql.js';
import type { NodeRow } from './rows.js';

/** A part of a caller's view: one node of a storage and what is below it, seen at a path. */
export interface Window {
  readonly prefix: Path;
  readonly storageId: number;
  readonly rootId: number;
  readonly permissions: number;
  /** Of the storage's owner. */
  quota?: number | undefined;
  /** Absent for the caller's own home. */
  readonly link?: LinkRow;
}

/** Where a path leads. */
export interface Place {
  /** In the caller's view. */
  readonly path: Path;
  readonly window: Window;
  /** The nodes above the path, from the storage's root down, as far as they exist. */
  readonly above: readonly NodeRow[];
  /** The last of those, if it is directly above and within the window. */
  readonly parent: NodeRow | undefined;
  readonly node: NodeRow | undefined;
}

export interface OccupiedPlace extends Place {
  readonly node: NodeRow;
}

export function isTop({ path, window }: Place): boolean {
  return path.length === window.prefix.length;
}

/** The folder that holds the place, or would hold a node put there. */
export function parentOf(place: Place): NodeRow {
  const { path, parent } = place;
  if (isTop(place))
    throw new DavitError(
      'forbidden',
      `${path.length === 0 ? 'The root folder' : formatPath(path)} cannot be removed, moved or replaced.`,
    );
  if (!parent?.isFolder) {
    const folder = formatPath(path.slice(0, -1));
    throw new DavitError(
      'invalid-reference',
      parent ? `${folder} is a file, not a folder.` : `The folder ${folder} does not exist. Create it first.`,
    );
  }
  return parent;
}

export function folderOf(place: Place): OccupiedPlace {
  const above = place.above.slice(0, -1);
  return {
    window: place.window,
    node: parentOf(place),
    path: place.path.slice(0, -1),
    above,
    parent: above.at(-1),
  };
}

export function childPlace({ window, path, above, node }: OccupiedPlace, name: string): Place {
  return { window, path: [...path, name], above: [...above, node], parent: node, node: undefined };
}

export function nameOf({ path }: Place): string {
  return path.at(-1) ?? '';
}

export function chainOf({ above, node }: Place): readonly NodeRow[] {
  return node ? [...above, node] : above;
}

/** From the storage's root. The folder that holds the place must exist. */
export function storagePathOf(place: Place): string[] {
  return [...place.above.map(({ name }) => name), place.node?.name ?? nameOf(place)].slice(1);
}

export function isOnMount({ window }: Place): boolean {
  return Boolean(window.link?.mountId);
}

/** Undefined on the primary store. */
export function backingOf(place: Place): Backing | undefined {
  const { link, storageId } = place.window;
  if (!link?.mountId) return undefined;
  return backingAt({ storageId, mountId: link.mountId, userId: link.mountUser ?? '' }, place);
}

export function backingAt(
  storage: { storageId: number; mountId: string; userId: string },
  place: Place,
): Backing {
  const { above, node } = place;
  const path = [...above, node].map((each) => each?.backendName ?? each?.name ?? nameOf(place)).slice(1);
  return create(BackingSchema, {
    storage,
    path,
    folderId: above.at(-1)?.id,
    version: node?.backendVersion ?? undefined,
    size: node?.size,
  });
}

const ACTIONS = new Map([
  [READ, 'read'],
  [UPDATE, 'change'],
  [CREATE, 'add to'],
  [DELETE, 'delete or move'],
  [SHARE, 'share'],
]);

export function permissionsOf(window: Window, { readOnly }: Pick<NodeRow, 'readOnly'>): number {
  return readOnly ? window.permissions & (READ | SHARE) : window.permissions;
}

export function checkMay(permission: number, { window, node, path }: OccupiedPlace): void {
  if (permissionsOf(window, node) & permission) return;
  throw new DavitError('forbidden', `You may not ${ACTIONS.get(permission)} ${formatPath(path)}.`);
}
