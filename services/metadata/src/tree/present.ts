import { hash } from 'node:crypto';
import { MountKind, type Node, required } from '@davit/contracts';
import { type OccupiedPlace, permissionsOf, type Window } from './place.js';
import type { ListedRow } from './rows.js';
import type { Tree } from './tree.js';
import { isShare, type LinkRow } from './links.sql.js';

export function windowOf(link: LinkRow): Window {
  return {
    prefix: link.path,
    storageId: link.storageId,
    rootId: link.target.id,
    permissions: link.permissions,
    link,
  };
}

function mix(...parts: string[]): string {
  return hash('sha1', parts.join()).slice(0, 32);
}

/**
 * A node as it looks through a window. A folder's ETag takes in the link's version, so that clients look
 * inside again when the rights have changed. It is a literal, since `create` walks the descriptor for
 * each of a listing's thousands of nodes.
 */
export function toNode(window: Window, row: ListedRow): Node {
  const { id, isFolder, size, mtime, created, uploaded, checksums } = row;
  const { link } = window;
  const isMountRoot = link !== undefined && id === window.rootId;
  return {
    $typeName: 'davit.metadata.v1.Node',
    id,
    name: isMountRoot ? (window.prefix.at(-1) ?? row.name) : row.name,
    isFolder,
    size,
    etag: link && isFolder ? mix(row.etag, link.version) : row.etag,
    mtime,
    created,
    uploaded,
    checksums,
    properties: [],
    locks: [],
    permissions: permissionsOf(window, row),
    mount: !link ? MountKind.UNSPECIFIED : isShare(link) ? MountKind.SHARE : MountKind.EXTERNAL,
    ownerId: link?.ownerId ?? '',
    favorite: false,
    shareTypes: [],
    isMountRoot,
  };
}

/**
 * Shows the nodes of a window, with what is behind the links among and below them. That is combined when
 * it is read, so a write is never fanned out to the views that hold it.
 */
export class Presenter {
  private readonly byNode = new Map<number, LinkRow>();
  private readonly byFolder = new Map<number, Node[]>();

  private constructor(
    private readonly window: Window,
    links: readonly LinkRow[],
  ) {
    for (const link of links) {
      this.byNode.set(link.nodeId, link);
      const target = toNode(windowOf(link), link.target);
      for (const id of link.above) (this.byFolder.get(id) ?? this.byFolder.set(id, []).get(id))?.push(target);
    }
  }

  static async at(tree: Tree, { window, node }: OccupiedPlace): Promise<Presenter> {
    return new Presenter(window, !window.link && (node.isFolder || node.isLink) ? await tree.ownLinks() : []);
  }

  /** The links in someone else's home are their own affair. */
  shows(row: ListedRow): boolean {
    return !row.isLink || this.byNode.has(row.id);
  }

  node(row: ListedRow): Node {
    if (row.isLink) {
      const link = required(this.byNode.get(row.id));
      return toNode(windowOf(link), link.target);
    }
    const node = toNode(this.window, row);
    const below = row.isFolder ? this.byFolder.get(row.id) : undefined;
    if (!below) return node;
    const size = below.reduce((bytes, target) => bytes + target.size, node.size);
    return {
      ...node,
      size,
      etag: mix(node.etag, ...below.map(({ etag, mtime }) => etag + mtime)),
      mtime: Math.max(node.mtime, ...below.map(({ mtime }) => mtime)),
    };
  }
}

export async function present(tree: Tree, place: OccupiedPlace): Promise<Node> {
  return (await Presenter.at(tree, place)).node(place.node);
}
