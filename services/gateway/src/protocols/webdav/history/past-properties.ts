import { create } from '@bufbuild/protobuf';
import { type Node, NodeSchema } from '@davit/contracts';
import {
  DAV,
  escapeText,
  formatHttpDate,
  type LiveProperty,
  NEXTCLOUD,
  OWNCLOUD,
  parseDepth,
  parsePropfind,
  PropertySet,
} from '@davit/webdav';
import { mediaTypeOf } from '../../../base/content/media-type.js';
import type { InstanceInfo } from '../../../base/instance/instance.js';
import { globalIdOf } from '../../../http/transfers/validators.js';
import type { DavRequest } from '../dav-request.js';

type Value<R> = LiveProperty<R, InstanceInfo>['value'];

/** The properties of something that is no longer in the tree, with these more in Nextcloud's namespace. */
export function pastProperties<R extends { node: Node }>(
  more: Record<string, Value<R>> = {},
): PropertySet<R, InstanceInfo> {
  const inNamespace = (
    namespace: string,
    values: Record<string, Value<R>>,
  ): LiveProperty<R, InstanceInfo>[] =>
    Object.entries(values).map(([name, value]) => ({ namespace, name, value, inAllprop: true }));
  return new PropertySet([
    ...inNamespace(DAV, {
      resourcetype: ({ node }) => (node.isFolder ? '<d:collection/>' : ''),
      displayname: ({ node }) => escapeText(node.name),
      getetag: ({ node }) => (node.etag ? `"${node.etag}"` : undefined),
      getlastmodified: ({ node }) => (node.mtime ? formatHttpDate(node.mtime) : undefined),
      getcontentlength: ({ node }) => (node.isFolder ? undefined : String(node.size)),
      getcontenttype: ({ node }) => (node.isFolder ? undefined : mediaTypeOf(node.name)),
    }),
    ...inNamespace(OWNCLOUD, {
      id: ({ node }, instance) => (node.id ? globalIdOf(node, instance) : undefined),
      fileid: ({ node }) => (node.id ? String(node.id) : undefined),
      size: ({ node }) => String(node.size),
    }),
    ...inNamespace(NEXTCLOUD, { 'has-preview': () => 'false', ...more }),
  ]);
}

export function plainFolder(name: string): Node {
  return create(NodeSchema, { name, isFolder: true });
}

export async function readPropfind<R extends { node: Node }>(
  request: DavRequest,
  properties: PropertySet<R, InstanceInfo>,
  instance: InstanceInfo,
): Promise<{ deep: boolean; describe: (href: string, resource: R) => string }> {
  const selection = properties.select(parsePropfind(await request.xml()));
  return {
    deep: parseDepth(request.header('depth'), '1') !== '0',
    describe: (href, resource) =>
      selection.render(resource.node.isFolder ? `${href}/` : href, resource, instance),
  };
}
