import { isDeepStrictEqual } from 'node:util';
import { Bus, type Client } from '@davit/bus';
import { audiencesOf, type Caller, ScannerService } from '@davit/contracts';
import { Database, type Sql } from '@davit/database';
import { DavitError, isKind, storageFault } from '@davit/errors';
import { checkPath, isWithin, type Path } from '@davit/paths';
import { Injectable } from '@nestjs/common';
import { ensureHome } from '../tree/storages.js';
import { requireEra } from '../instance/era.js';
import { readHome } from '../tree/home-reads.js';
import type { Place, Window } from '../tree/place.js';
import type { StorageRow } from '../tree/rows.js';
import { Tree, Unscanned, wholeStorage } from '../tree/tree.js';
import { type BlobRow, OPEN_WINDOW, type WalkedRow } from '../tree/tree.sql.js';
import { Writer } from '../writing/writer.js';
import { LINK, type LinkRow, PUBLIC_LINK } from '../tree/links.sql.js';
import { Owners } from './owners.js';
import { windowOf } from '../tree/present.js';
import { settleLinks } from './settle.js';

/** Leaves time to answer before the caller gives up. */
const PREPARE_MS = 25_000;

/** The home is missing, or its links do not match the caller's grants. */
class Unsettled extends Error {
  constructor(readonly hasHome = true) {
    super();
  }
}

export interface Opened {
  /** Of the storage that the path leads into. */
  readonly tree: Tree;
  readonly place: Place;
  /** Of the file at the path, if they were asked for. */
  readonly blobs: BlobRow[];
  readonly home: Tree;
}

export interface OpenOptions {
  readonly blobs?: boolean;
  /** A path that ends at a link means the link itself. */
  readonly keepLink?: boolean;
}

async function openView(
  sql: Sql,
  caller: Caller,
  path: Path,
  { blobs = false, keepLink = false }: OpenOptions = {},
): Promise<Opened> {
  checkPath(path);
  if (caller.isVisitor) {
    await requireEra(sql, caller.era);
    const link = await sql.first(PUBLIC_LINK, caller.userKey);
    if (!link) throw linkEnded();
    const opened = await openLink(sql, caller, link, path, blobs);
    return { ...opened, home: opened.tree };
  }
  const opened = await readHome(
    sql,
    { key: caller.userKey, path, blobs, audiences: audiencesOf(caller) },
    caller.era,
  );
  if (!opened || opened.storage.viewStamp !== opened.wantedStamp) throw new Unsettled(opened !== null);
  const { storage, rows } = opened;
  const home = treeOf(sql, storage, rows, wholeStorage(storage, caller.quota), path);
  const linkNode = rows.find(({ isLink }) => isLink);
  if (!linkNode || (keepLink && rows.length > path.length))
    return { home, tree: home, place: await home.locate(path), blobs: blobsIn(rows) };

  const link = await sql.first(LINK, linkNode.id);
  if (!link || !isWithin(path, link.path)) throw new Unsettled();
  return { home, ...(await openLink(sql, caller, link, path, blobs)) };
}

export function linkEnded(): DavitError {
  return new DavitError('not-found', 'This link does not exist, or has ended.');
}

async function openLink(
  sql: Sql,
  caller: Caller,
  link: LinkRow,
  path: Path,
  blobs: boolean,
): Promise<Omit<Opened, 'home'>> {
  const window = windowOf(link);
  if (path.length > link.path.length) checkEnterable(window, caller);
  const inner = await sql.all(OPEN_WINDOW, window.rootId, path.slice(link.path.length), blobs);
  if (inner[0]?.storageId !== window.storageId) throw new Unsettled();
  const tree = treeOf(sql, inner[0], inner, window, path);
  return { tree, place: await tree.locate(path), blobs: blobsIn(inner) };
}

export function checkEnterable({ link }: Window, { hasPassword }: Caller): void {
  if (link?.needsLogin && !hasPassword)
    throw storageFault('it needs your own password, so an app password or single sign-on cannot open it');
  if (link?.problem) throw storageFault(link.problem);
}

function treeOf(sql: Sql, storage: StorageRow, rows: readonly WalkedRow[], window: Window, path: Path): Tree {
  const tree = new Tree(sql, storage, [window]);
  tree.absorb(rows, [[window, path]]);
  return tree;
}

function blobsIn(rows: readonly WalkedRow[]): BlobRow[] {
  return rows.find(({ blobs }) => blobs)?.blobs ?? [];
}

/** A view is brought up to date by the first request that finds it behind. */
@Injectable()
export class Views {
  private readonly corrected = new WeakMap<Caller, Caller>();
  private readonly scanner: Client<typeof ScannerService>;

  constructor(
    private readonly database: Database,
    private readonly writer: Writer,
    private readonly owners: Owners,
    bus: Bus,
  ) {
    this.scanner = bus.client(ScannerService);
  }

  open(caller: Caller, path: Path, options?: OpenOptions): Promise<Opened> {
    return this.prepared(caller, () => this.openIn(this.database, caller, path, options));
  }

  /** For something new. With `rename` it gets a free name, so the wanted one may be that of a hidden link. */
  openFor(caller: Caller, path: Path, rename = false, options?: OpenOptions): Promise<Opened> {
    return this.open(caller, path, options).catch((error: unknown) => {
      if (!rename || !isKind(error, 'forbidden')) throw error;
      return this.open(caller, path.slice(0, -1));
    });
  }

  /** Reads a caller's view along one path, without a lock. Call it within `prepared`. */
  async openIn(sql: Sql, caller: Caller, path: Path, options?: OpenOptions): Promise<Opened> {
    const opened = await openView(sql, this.corrected.get(caller) ?? caller, path, options);
    const { window } = opened.place;
    if (window.link?.ownerKey) window.quota = await this.owners.quotaOf(window.link.ownerKey);
    return opened;
  }

  /** Runs `read` again after making the home, settling its links or scanning a folder, if it needed that. */
  async prepared<T>(caller: Caller, read: () => Promise<T>): Promise<T> {
    for (const deadline = Date.now() + PREPARE_MS; ;) {
      try {
        return await read();
      } catch (error) {
        if (Date.now() > deadline) throw error;
        if (error instanceof Unscanned) await this.scan(error.folderId);
        else if (error instanceof Unsettled)
          await (caller.isVisitor ? undefined : this.settle(caller, error.hasHome));
        else throw error;
      }
    }
  }

  async scan(nodeId: number): Promise<void> {
    await this.scanner.scanFolder({ nodeId });
  }

  /**
   * A caller's groups may be out of date, as those of a push connection are. Settling by them would take away
   * what a newer request has been shown, so accounts has the last word.
   */
  async settle(given: Caller, hasHome = true): Promise<void> {
    const before = this.corrected.get(given) ?? given;
    const caller = {
      ...given,
      groups: (hasHome ? await this.owners.find(given.userKey, true) : undefined)?.groups ?? given.groups,
    };
    this.corrected.set(given, caller);
    if (!isDeepStrictEqual(caller.groups, before.groups)) return;
    const storageId = await ensureHome(this.database, caller.userKey);
    await this.writer.run(storageId, caller, settleLinks);
  }
}
