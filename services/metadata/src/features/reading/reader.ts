import { create, type MessageInitShape } from '@bufbuild/protobuf';
import {
  type Caller,
  type ListRequest,
  type ListResponseSchema,
  type LookupRequest,
  type LookupResponseSchema,
  type Node,
  PropertySchema,
  READ,
  required,
} from '@davit/contracts';
import { Database, type Sql, statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import type { Path } from '@davit/paths';
import { Injectable } from '@nestjs/common';
import { Guard } from '../../checks/guard.js';
import { lockAt, locksCovering, locksOn, toLock } from '../../checks/lock-scope.js';
import { childrenOf } from '../../tree/children.sql.js';
import { backingOf, isTop, type OccupiedPlace, type Place } from '../../tree/place.js';
import { isUnscanned, ScanStatus, type StoredProperty } from '../../tree/rows.js';
import { type Tree, Unscanned } from '../../tree/tree.js';
import { Locator } from '../../views/locator.js';
import { present, Presenter } from '../../tree/present.js';
import { checkEnterable, Views } from '../../views/views.js';
import { addMarks } from '../../views/marks.js';

const PAGE = 1000;

/** Reads no more rows than it counts. It enters only folders whose status is null or at least the given one. */
const COUNT_KNOWN = statement<[folderId: number, limit: number, scanned: number], { count: number }>(
  'count-known',
  `WITH RECURSIVE below AS (
     SELECT id, is_folder, scan_status FROM nodes WHERE id = $1
     UNION ALL
     SELECT child.* FROM below, LATERAL (
       SELECT id, is_folder, scan_status FROM nodes WHERE parent_id = below.id AND NOT is_link OFFSET 0
     ) child WHERE below.is_folder AND (below.scan_status IS NULL OR below.scan_status >= $3)
   )
   SELECT count(*) FROM (SELECT FROM below OFFSET 1 LIMIT $2) counted`,
);

type ListMessage = MessageInitShape<typeof ListResponseSchema>;

@Injectable()
export class Reader {
  constructor(
    private readonly database: Database,
    private readonly views: Views,
  ) {}

  async lookup(request: LookupRequest): Promise<MessageInitShape<typeof LookupResponseSchema>> {
    const caller = required(request.caller);
    const path = request.id === undefined ? request.path : await this.pathOf(caller, request.id);
    const {
      tree,
      home,
      blobs,
      place: located,
    } = await this.views.open(caller, path, { blobs: request.blobs });
    if (request.id !== undefined && located.node?.id !== request.id) {
      throw new DavitError('unavailable', 'The file was moved while it was being looked up. Try again.');
    }
    const place = await findChecked(tree, path, request);
    const backing = request.blobs ? backingOf(place) : undefined;
    if (
      request.blobs &&
      !backing &&
      !place.node.isFolder &&
      blobs.reduce((sum, { size }) => sum + size, 0) !== place.node.size
    ) {
      throw new Error(`The blobs of node ${place.node.id} do not add up to its size`);
    }
    const parentId = (isTop(place) ? (await home.locate(path)).parent : place.parent)?.id;
    return {
      node: await describe(tree, place, request),
      contentId: place.node.contentId ?? 0,
      path,
      blobs,
      backing,
      parentId,
      knownBelow: request.countUpTo > 0 ? await countKnown(tree, place, request.countUpTo) : 0,
      ...spaceIn(tree, place),
    };
  }

  async *list(request: ListRequest): AsyncGenerator<ListMessage> {
    const caller = required(request.caller);
    let refreshed = false;
    const open = async (sql: Sql): Promise<Tree> => {
      const { tree, place } = await this.views.openIn(sql, caller, request.path);
      // No scanner has the password for such a mount, so each listing reads the backend.
      if (refreshed || !place.window.link?.needsLogin || !place.node?.isFolder) return tree;
      checkEnterable(place.window, caller);
      refreshed = true;
      throw new Unscanned(place.node.id);
    };
    // The first message is where a view can turn out to need preparing, which must happen outside the snapshot.
    const { first, rest } = await this.views.prepared(caller, async () => {
      const messages = this.database.snapshot((sql) => listPages(sql, open, request));
      return { first: await messages.next(), rest: messages };
    });
    try {
      if (!first.done) yield first.value;
      yield* rest;
    } finally {
      await rest.return(undefined);
    }
  }

  private async pathOf(caller: Caller, id: number): Promise<string[]> {
    const found =
      Number.isSafeInteger(id) &&
      (await (await Locator.of(await this.views.open(caller, []))).find([id], true)).get(id);
    if (found) return found.path;
    throw new DavitError('not-found', `You have no file or folder with the id ${id}.`);
  }
}

async function* listPages(
  sql: Sql,
  open: (sql: Sql) => Promise<Tree>,
  request: ListRequest,
): AsyncGenerator<ListMessage> {
  const { path, details } = request;
  const tree = await open(sql);
  const place = await findFolder(tree, request);
  const presenter = await Presenter.at(tree, place);
  const folder = await describe(tree, place, request);
  const inherited = folder.locks.filter(({ deep }) => deep);

  let head: ListMessage = { node: folder, ...spaceIn(tree, place) };
  for (let after = ''; ; head = {}) {
    const rows = await childrenOf(sql, place.node.id, after, PAGE + 1, details?.properties ?? false);
    const isLast = rows.splice(PAGE).length === 0;
    const locks = details?.locks ? await locksOn(tree, rows) : [];
    const children = rows
      .filter((row) => presenter.shows(row))
      .map((row) => {
        const child = presenter.node(row);
        if (row.properties) child.properties = toProperties(row.properties);
        if (inherited.length + locks.length > 0) {
          const own = locks.filter(({ nodeId }) => nodeId === row.id);
          child.locks = [...inherited, ...own.map((lock) => lockAt(lock, [...path, row.name], row.isFolder))];
        }
        return child;
      });
    await addMarks(sql, required(request.caller), children, details);
    yield { ...head, children };
    if (isLast) return;
    after = required(rows.at(-1)).name;
  }
}

type Reading = Pick<ListRequest, 'caller' | 'conditions'>;

async function findChecked(tree: Tree, path: Path, { caller, conditions }: Reading): Promise<OccupiedPlace> {
  if (tree.windows.some(({ permissions }) => !(permissions & READ)))
    throw new DavitError('forbidden', 'This link only takes uploads.');
  const place = await tree.find(path);
  await new Guard({ tree, caller: required(caller) }, conditions).checkConditions(place);
  return place;
}

/** A folder whose children are known. One that is offline or unscanned is never listed as empty. */
export async function findFolder(tree: Tree, request: Reading & { path: Path }): Promise<OccupiedPlace> {
  const place = await findChecked(tree, request.path, request);
  checkEnterable(place.window, required(request.caller));
  if (isUnscanned(place.node)) throw new Unscanned(place.node.id);
  return place;
}

/** Never more than listings would show. Those read the backend anew if the mount needs its user's password. */
async function countKnown({ sql }: Tree, { node, window }: OccupiedPlace, limit: number): Promise<number> {
  return window.link?.needsLogin ? 0 : (await sql.one(COUNT_KNOWN, node.id, limit, ScanStatus.Shallow)).count;
}

function spaceIn(tree: Tree, { window }: Place): { used: number; quota: number | undefined } {
  return { used: tree.used, quota: window.quota };
}

async function describe(
  tree: Tree,
  place: OccupiedPlace,
  { caller, details }: Pick<ListRequest, 'caller' | 'details'>,
): Promise<Node> {
  const node = await present(tree, place);
  await addMarks(tree.sql, required(caller), [node], details);
  if (details?.properties) node.properties = toProperties(await tree.propertiesOf(place.node));
  if (details?.locks) node.locks = (await locksCovering(tree, place)).map((lock) => toLock(lock, place));
  return node;
}

function toProperties(stored: readonly StoredProperty[]): Node['properties'] {
  return stored.map((property) => create(PropertySchema, { ...property }));
}
