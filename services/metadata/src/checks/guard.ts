import type { Caller, ConditionList, Conditions, Node } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath, isWithin, type Path } from '@davit/paths';
import { folderOf, type Place } from '../tree/place.js';
import type { Tree } from '../tree/tree.js';
import { present } from '../tree/present.js';
import { locksBelow, locksCovering } from './lock-scope.js';
import type { LockRow } from './locks.sql.js';
import type { Situation } from './situation.js';

const EXISTS = 'exists already, and the request does not allow replacing it.';

/** Checks one request's preconditions, and that it holds the locks in its way. */
export class Guard {
  private readonly tree: Tree;
  private readonly caller: Caller;
  private readonly unguarded: boolean;
  private readonly tokens: ReadonlySet<string>;

  constructor(
    { tree, caller, unguarded = false }: Omit<Situation, 'names'>,
    private readonly conditions: Conditions | undefined,
  ) {
    this.tree = tree;
    this.caller = caller;
    this.unguarded = unguarded;
    const terms = conditions?.ifLists.flatMap(({ terms }) => terms) ?? [];
    this.tokens = new Set(terms.flatMap(({ test }) => (test.case === 'lockToken' ? test.value : [])));
  }

  async checkConditions(place: Place, destination?: Place): Promise<void> {
    if (!this.conditions || this.unguarded) return;
    for (const { path, id } of this.conditions.anchors) {
      const anchor = await this.locate(path);
      if (!anchor || anchor.node?.isLink || anchor.node?.id === id) continue;
      throw new DavitError('conflict', `${formatPath(path)} was moved or replaced just now. Try again.`);
    }
    const { ifMatch, ifNoneMatch } = this.conditions;
    const problem =
      headerProblem(
        this.conditions,
        ifMatch.length + ifNoneMatch.length > 0 ? await this.asSeen(place) : place.node,
      ) ?? (await this.ifProblem(this.conditions.ifLists, place, destination));
    if (problem)
      throw new DavitError('precondition-failed', `${formatPath(place.path)} ${problem}`, {
        reason: problem === EXISTS ? 'exists' : '',
      });
  }

  /** A token counts only in the hands of the user who took the lock. */
  holds({ token, userKey }: LockRow): boolean {
    return this.tokens.has(token) && userKey === this.caller.userKey;
  }

  /** For changing a node's content or properties. */
  async checkWrite(place: Place): Promise<void> {
    if (this.unguarded) return;
    const locks = await locksCovering(this.tree.treeOf(place), place);
    if (locks.length > 0 && !locks.some((lock) => this.holds(lock)))
      throw locked(`${formatPath(place.path)} is locked.`);
  }

  /** For creating, removing or replacing what is at a place: that changes its folder and all below it. */
  async checkRebind(place: Place): Promise<void> {
    await this.checkWrite(folderOf(place));
    if (!place.node || this.unguarded) return;
    await this.checkWrite(place);

    const below = await locksBelow(this.tree.treeOf(place), place.node);
    if (below.length === 0) return;
    // Of shared locks, holding any one that covers a node is enough.
    if ((await locksCovering(this.tree.treeOf(place), place)).some((lock) => lock.deep && this.holds(lock)))
      return;
    const held = below.filter((lock) => this.holds(lock));
    const open = below.every(({ nodeId, between }) =>
      held.some((lock) => lock.nodeId === nodeId || (lock.deep && between.includes(String(lock.nodeId)))),
    );
    if (!open) throw locked(`Something in ${formatPath(place.path)} is locked.`);
  }

  private async ifProblem(
    lists: readonly ConditionList[],
    place: Place,
    destination?: Place,
  ): Promise<string | undefined> {
    for (const list of lists) {
      const { etag, tokens } = list.elsewhere
        ? { etag: undefined, tokens: [] }
        : await this.stateAt(list.path, place, destination);
      const holds = list.terms.every(
        ({ negated, test }) =>
          negated !==
          (test.case === 'etag' ? test.value === etag : tokens.some((token) => token === test.value)),
      );
      if (holds) return undefined;
    }
    return lists.length > 0
      ? 'does not meet the If header: an ETag has changed, or a lock has ended.'
      : undefined;
  }

  /**
   * Clients often send the token of the destination, or of the folder that gets a new member, without
   * naming that resource. So on the request's own path those locks count too.
   */
  private async stateAt(
    path: Path,
    place: Place,
    destination?: Place,
  ): Promise<{ etag: string | undefined; tokens: string[] }> {
    const named = await this.locate(path);
    if (!named) return { etag: undefined, tokens: [] };
    const related = [named];
    if (path.length === place.path.length && isWithin(path, place.path)) {
      if (destination) related.push(destination);
      related.push(...related.filter(({ parent }) => parent?.isFolder).map(folderOf));
    }
    const tokens: string[] = [];
    for (const other of related)
      tokens.push(...(await locksCovering(this.tree.treeOf(other), other)).map(({ token }) => token));
    return { etag: (await this.asSeen(named))?.etag, tokens };
  }

  /** A path that ends at a link means what is behind it, if that is in reach. */
  private async locate(path: Path): Promise<Place | undefined> {
    const { tree } = this;
    const here = await tree.tryLocate(path);
    return tree.destination === tree || (here && !here.node?.isLink)
      ? here
      : ((await tree.destination.tryLocate(path)) ?? here);
  }

  private async asSeen(place: Place): Promise<Node | undefined> {
    return place.node && present(this.tree.treeOf(place), { ...place, node: place.node });
  }
}

function headerProblem(
  { ifMatch, ifNoneMatch, ifUnmodifiedSince }: Conditions,
  node: Pick<Node, 'etag' | 'mtime'> | undefined,
): string | undefined {
  const matches = (etags: string[]): boolean =>
    node !== undefined && (etags.includes('*') || etags.includes(node.etag));
  if (ifMatch.length > 0) {
    if (!matches(ifMatch))
      return node
        ? 'has changed: its ETag is not the one in If-Match.'
        : 'does not exist, but If-Match expects it to.';
  } else if (node && ifUnmodifiedSince !== undefined && node.mtime > ifUnmodifiedSince) {
    return 'was modified after the time in If-Unmodified-Since.';
  }
  return matches(ifNoneMatch) ? EXISTS : undefined;
}

function locked(what: string): DavitError {
  return new DavitError('locked', `${what} Send the lock's token, or try again when the lock has ended.`, {
    reason: 'token-missing',
  });
}
