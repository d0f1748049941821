import { ALL_PERMISSIONS, required } from '@davit/contracts';
import type { ReadOnlySql } from '@davit/database';
import { DavitError } from '@davit/errors';
import { formatPath, isWithin, type Path } from '@davit/paths';
import { type LinkRow, LINKS_OF_HOME } from './links.sql.js';
import type { OccupiedPlace, Place, Window } from './place.js';
import { isUnscanned, type NodeRow, type StorageRow, type StoredProperty } from './rows.js';
import { CLIMB, PROPERTIES, WALK_PATHS } from './tree.sql.js';

/** A request met a folder that the scanner has yet to list. */
export class Unscanned extends DavitError {
  constructor(readonly folderId: number) {
    super('unavailable', 'This folder is still being scanned. Try again shortly.');
  }
}

interface Walk {
  /** From the window's root down. */
  readonly chain: NodeRow[];
  /** The key of the child that the walk stopped at for want of reading it. */
  readonly unread?: string;
}

/** The part of one storage that a request or a transaction has read. Each node is one object throughout. It cannot write. */
export class Tree {
  protected readonly nodes = new Map<number, NodeRow>();
  /** By parent and name. Null records that nothing is there. */
  protected readonly children = new Map<string, NodeRow | null>();
  protected links: Promise<LinkRow[]> | undefined;

  /** Paths are those of the caller's view, and lead into the storage through one of `windows`. */
  constructor(
    readonly sql: ReadOnlySql,
    readonly storage: StorageRow,
    readonly windows: readonly Window[],
  ) {}

  /** The tree that a change across two storages has its destination in. */
  get destination(): Tree {
    return this;
  }

  treeOf({ window }: Place): Tree {
    return window.storageId === this.storage.storageId ? this : this.destination;
  }

  /** Bytes in the storage. Known once any path has been read. */
  get used(): number {
    return this.root.size;
  }

  protected get root(): NodeRow {
    const root = this.nodes.get(this.storage.rootId);
    if (!root) throw new Error(`The root of storage ${this.storage.storageId} is missing`);
    return root;
  }

  /** For a statement that reads nodes by itself, and must see every change that this tree shows. */
  current(): Promise<ReadOnlySql> {
    return Promise.resolve(this.sql);
  }

  /** Reads the nodes along all these paths in one query. */
  async preload(wanted: readonly (readonly [Window, Path])[]): Promise<void> {
    const tops = new Set(wanted.map(([{ rootId }]) => rootId).filter((id) => id !== this.storage.rootId));
    await this.preloadIds([...tops]);
    const rests = wanted.map(([{ prefix }, path]) => path.slice(prefix.length).join('/'));
    this.absorb(
      await this.sql.all(
        WALK_PATHS,
        [this.storage.rootId, ...wanted.map(([{ rootId }]) => rootId)],
        ['', ...rests],
      ),
      wanted,
    );
  }

  /** Reads these nodes and all above them in one query, and returns them in no order. */
  async preloadIds(ids: number[]): Promise<NodeRow[]> {
    return ids.length > 0 ? this.absorb(await this.sql.all(CLIMB, ids)) : [];
  }

  /** Takes in every row that the database has along `paths`. What is already here is newer, and stays. */
  absorb(rows: readonly NodeRow[], paths: readonly (readonly [Window, Path])[] = []): NodeRow[] {
    const nodes = rows.map((row) => this.nodes.get(row.id) ?? row);
    for (const node of nodes) {
      this.nodes.set(node.id, node);
      this.children.set(childKey(node.parentId, node.name), node);
    }
    for (const [window, path] of paths) {
      const { unread } = this.walk(window, path);
      if (unread) this.children.set(unread, null);
    }
    return nodes;
  }

  /** Undefined for a path that leads into another storage. */
  async tryLocate(path: Path): Promise<Place | undefined> {
    const [window] = this.windows
      .filter(({ prefix }) => isWithin(path, prefix))
      .sort((a, b) => b.prefix.length - a.prefix.length);
    if (!window) return undefined;
    if (!this.chainTo(window.rootId) || this.walk(window, path).unread) await this.preload([[window, path]]);
    const base = this.chainTo(window.rootId);
    if (!base) throw new DavitError('not-found', `${formatPath(window.prefix)} does not exist any more.`);

    const depth = path.length - window.prefix.length;
    const { chain } = this.walk(window, path);
    const reached = required(chain.at(-1));
    if (reached.isLink && window.link)
      throw new DavitError('forbidden', `${formatPath(path)} has not been shared with you.`);
    if (chain.length <= depth && reached.isLink) return undefined;
    if (chain.length <= depth && isUnscanned(reached)) throw new Unscanned(reached.id);
    return {
      path,
      window,
      above: [...base.slice(0, -1), ...chain.slice(0, depth)],
      parent: chain[depth - 1],
      node: chain[depth],
    };
  }

  async locate(path: Path): Promise<Place> {
    const place = await this.tryLocate(path);
    if (!place)
      throw new DavitError(
        'unavailable',
        `Something was mounted above ${formatPath(path)} just now. Try again.`,
      );
    return place;
  }

  async find(path: Path): Promise<OccupiedPlace> {
    const place = await this.locate(path);
    if (!place.node) throw new DavitError('not-found', `${formatPath(path)} does not exist.`);
    return { ...place, node: place.node };
  }

  /** A node of the storage, with its path in the storage. Undefined if it is not in the tree. */
  async placeOfId(id: number): Promise<OccupiedPlace | undefined> {
    if (!this.chainTo(id)) await this.preloadIds([id]);
    const above = this.chainTo(id);
    const path = above?.slice(1).map(({ name }) => name);
    const node = above?.pop();
    return (
      above && path && node && { path, window: wholeStorage(this.storage), above, parent: above.at(-1), node }
    );
  }

  async propertiesOf(node: NodeRow): Promise<StoredProperty[]> {
    return (await this.sql.first(PROPERTIES, node.id))?.properties ?? [];
  }

  /** The links in this storage, which only a home has. */
  ownLinks(): Promise<LinkRow[]> {
    return (this.links ??=
      this.storage.viewStamp === ''
        ? Promise.resolve([])
        : this.sql.all(LINKS_OF_HOME, this.storage.storageId));
  }

  /** The node itself if it is a link, or the links below it. */
  async linksWithin({ id, isFolder, isLink }: NodeRow): Promise<LinkRow[]> {
    return isFolder || isLink
      ? (await this.ownLinks()).filter(({ nodeId, above }) => nodeId === id || above.includes(id))
      : [];
  }

  /** From the storage's root to the node, if all of those have been read and it is in the tree. */
  private chainTo(id: number): NodeRow[] | undefined {
    const chain: NodeRow[] = [];
    for (
      let node = this.nodes.get(id);
      node;
      node = node.parentId === null ? undefined : this.nodes.get(node.parentId)
    )
      chain.push(node);
    return chain.at(-1)?.id === this.storage.rootId ? chain.reverse() : undefined;
  }

  private walk({ rootId, prefix }: Window, path: Path): Walk {
    let node = this.nodes.get(rootId);
    if (!node) return { chain: [] };
    const chain = [node];
    for (const name of path.slice(prefix.length)) {
      const key = childKey(node.id, name);
      const child = this.children.get(key);
      if (!child) return child === null ? { chain } : { chain, unread: key };
      chain.push((node = child));
    }
    return { chain };
  }
}

export function wholeStorage({ storageId, rootId }: StorageRow, quota?: number): Window {
  return { prefix: [], storageId, rootId, permissions: ALL_PERMISSIONS, quota };
}

export function childKey(parentId: number | null, name: string): string {
  return `${parentId}/${name}`;
}
