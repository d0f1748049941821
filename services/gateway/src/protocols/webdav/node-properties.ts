import { create } from '@bufbuild/protobuf';
import {
  ALL_PERMISSIONS,
  type Details,
  DetailsSchema,
  hasPreview,
  type Lock,
  MountKind,
  type Node,
  READ,
  SHARE,
  UPDATE,
} from '@davit/contracts';
import { formatUrlPath } from '@davit/paths';
import {
  activeLock,
  DAV,
  escapeText,
  formatHttpDate,
  type LiveProperty,
  MICROSOFT,
  NEXTCLOUD,
  OPEN_COLLABORATION,
  OWNCLOUD,
  type PropertySelection,
  PropertySet,
  SUPPORTED_LOCKS,
  type XmlName,
} from '@davit/webdav';
import { mediaTypeOf } from '../../base/content/media-type.js';
import type { InstanceInfo } from '../../base/instance/instance.js';
import { globalIdOf } from '../../http/transfers/validators.js';
import { isFileSystem, isFinderCompanion, isOffice } from './clients.js';
import type { DavRequest } from './dav-request.js';
import { permissionsOf } from './node-headers.js';
import { UNLIMITED } from './unlimited.js';

/** What the nodes of one answer share. */
export interface View {
  readonly request: DavRequest;
  readonly instance: InstanceInfo;
  /** Display names of the nodes' owners, by id. */
  readonly names: Map<string, string>;
  readonly isSearch?: boolean;
  /** The node that was asked for. */
  readonly topId: number;
  /** Of the storage that the request's path is in. */
  readonly used: number;
  readonly quota: number | undefined;
}

type Property = LiveProperty<Node, View>;

export const FAVORITE: XmlName = { namespace: OWNCLOUD, name: 'favorite' };
const detailsBySelection = new WeakMap<object, Details>();

/** What metadata must look up for these properties. */
export function detailsFor(selection: PropertySelection<Node, View>): Details {
  const details =
    detailsBySelection.get(selection) ??
    create(DetailsSchema, {
      properties: selection.needsDeadProperties,
      locks: selection.needsValueOf({ namespace: DAV, name: 'lockdiscovery' }),
      favorites: selection.needsValueOf(FAVORITE),
      shares: selection.needsValueOf({ namespace: OWNCLOUD, name: 'share-types' }),
    });
  detailsBySelection.set(selection, details);
  return details;
}

export function describeLock(lock: Lock, request: DavRequest): string {
  const root = request.rootHref + formatUrlPath(lock.root) + (lock.rootIsFolder ? '/' : '');
  // Older versions of Office fail on `lockroot`.
  return activeLock(lock, isOffice(request.exchange) ? undefined : root);
}

function availableBytes(
  { isMountRoot, id }: Node,
  { quota, used, request, topId }: View,
): string | undefined {
  if (quota !== undefined && (!isMountRoot || id === topId)) return String(Math.max(0, quota - used));
  // RFC 4331 says "unlimited" by leaving the property out.
  return isFileSystem(request.exchange) ? undefined : String(UNLIMITED);
}

function inNamespace(
  namespace: string,
  values: Record<string, Property['value']>,
  inAllprop = false,
): Property[] {
  return Object.entries(values).map(([name, value]) => ({ namespace, name, value, inAllprop }));
}

const MOUNT_TYPES = {
  [MountKind.UNSPECIFIED]: '',
  [MountKind.EXTERNAL]: 'external',
  [MountKind.SHARE]: 'shared',
};

const RFC_4918: Record<string, Property['value']> = {
  resourcetype: (node) => (node.isFolder ? '<d:collection/>' : ''),
  displayname: (node) => escapeText(node.name),
  getetag: (node) => `"${node.etag}"`,
  getlastmodified: (node) => formatHttpDate(node.mtime),
  creationdate: (node) => new Date(node.created * 1000).toISOString().replace(/\.\d+/, ''),
  getcontentlength: (node) => (node.isFolder ? undefined : String(node.size)),
  getcontenttype: (node) => (node.isFolder ? undefined : mediaTypeOf(node.name)),
  supportedlock: () => SUPPORTED_LOCKS,
  lockdiscovery: (node, { request }) => node.locks.map((lock) => describeLock(lock, request)).join(''),
};

const LIVE: Property[] = [
  ...inNamespace(DAV, RFC_4918, true),
  ...inNamespace(DAV, {
    'quota-used-bytes': (node, { used }) =>
      node.isFolder ? String(node.name === '' ? used : node.size) : undefined,
    'quota-available-bytes': (node, view) =>
      node.isFolder && !view.isSearch ? availableBytes(node, view) : undefined,
  }),
  ...inNamespace(OWNCLOUD, {
    id: (node, { instance }) => globalIdOf(node, instance),
    fileid: (node) => String(node.id),
    permissions: (node, { request }) => permissionsOf(node, request.caller.isVisitor),
    size: (node) => String(node.size),
    checksums: (node) => (node.checksums ? `<oc:checksum>${node.checksums}</oc:checksum>` : undefined),
    'data-fingerprint': (_, { instance }) => escapeText(instance.dataFingerprint),
    'share-types': (node) => node.shareTypes.map((type) => `<oc:share-type>${type}</oc:share-type>`).join(''),
    favorite: (node) => (node.favorite ? '1' : '0'),
    'owner-id': (node, { request: { caller } }) =>
      caller.isVisitor ? undefined : escapeText(node.ownerId || caller.userId),
    'owner-display-name': (node, { request: { caller, exchange }, names }) =>
      caller.isVisitor ? undefined : escapeText(names.get(node.ownerId) ?? exchange.user.displayName),
  }),
  ...inNamespace(NEXTCLOUD, {
    'has-preview': (node) => String(hasPreview(node)),
    'mount-type': (node) => MOUNT_TYPES[node.mount],
    'is-mount-root': (node) => String(node.isMountRoot),
    'is-encrypted': () => '0',
    hidden: (node) => String(isFinderCompanion(node.name)),
    creation_time: (node) => String(node.created),
    upload_time: (node) => String(node.uploaded),
  }),
  ...inNamespace(OPEN_COLLABORATION, {
    'share-permissions': (node) =>
      String(node.permissions & (node.isFolder ? ALL_PERMISSIONS : READ | UPDATE | SHARE)),
  }),
  // Stored as dead properties, these would go stale when another client writes the file.
  ...inNamespace(MICROSOFT, {
    Win32LastModifiedTime: (node) => formatHttpDate(node.mtime),
    Win32CreationTime: (node) => formatHttpDate(node.created),
  }),
];

/** Clients trust names in these to come from the server. Asking for one never costs a query either. */
const RESERVED_NAMESPACES = new Set([DAV, OWNCLOUD, NEXTCLOUD, OPEN_COLLABORATION]);

export const NODE_PROPERTIES = new PropertySet(
  LIVE,
  ({ namespace, name }) =>
    !RESERVED_NAMESPACES.has(namespace) || (namespace === DAV && name === 'getcontentlanguage'),
);
