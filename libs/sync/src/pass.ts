import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { explain } from '@davit/errors';
import pLimit from 'p-limit';
import type { DeleteGuard } from './delete-guard.js';
import { Executor, partialFolderOf } from './executor.js';
import type { SyncOptions } from './options.js';
import { type Action, type ActionKind, type Sides } from './plan.js';
import type { Discovery } from './remote/discovery.js';
import type { SyncServer } from './remote/server.js';
import { findRenames, type Rename } from './renames.js';
import { isPaused, type StatusBoard } from './status.js';
import { partialName } from './transfers/download.js';
import { Halt, hasCode, isRefusal, Stale } from './troubles.js';

const PARALLEL_ITEMS = 16;
const PARALLEL_LARGE_FILES = 3;
const LARGE_BYTES = 4 * 2 ** 20;
const TRIES_BEFORE_BACKOFF = 3;
const FIRST_BACKOFF_MS = 30_000;
const LONGEST_BACKOFF_MS = 6 * 3_600_000;

const ORDER: readonly (readonly ActionKind[])[] = [
  ['delete-local', 'delete-remote', 'conflict'],
  ['make-local-folder', 'make-remote-folder'],
  ['upload', 'download', 'compare'],
];

/** One look at both sides, and the work that follows from it. */
export class Pass {
  /** Paths that changed under our hands. Another pass is due. */
  readonly stale: string[] = [];
  private readonly executor: Executor;
  private halt: Halt | undefined;

  constructor(
    private readonly sides: Sides,
    private readonly server: SyncServer,
    private readonly discovery: Discovery,
    private readonly board: StatusBoard,
    private readonly options: SyncOptions,
    /** What has failed in this run is not tried again in it. */
    private readonly failed: Map<string, string>,
  ) {
    this.executor = new Executor(sides, server, discovery, (count) => board.addBytes(count));
  }

  async run(guard: DeleteGuard, isLast: boolean): Promise<void> {
    const { sides, board } = this;
    for (const rename of findRenames(sides)) await this.rename(rename);
    // A rename that met a change must not turn into a deletion and a transfer.
    if (this.stale.length > 0 && !isLast) return;
    for (const path of this.stale) sides.local.skipped.set(path, 'It keeps changing, here or on the server.');
    const plan = guard.safePlan(sides);
    for (const [path, why] of [...sides.local.skipped, ...this.discovery.skipped, ...plan.clashes])
      board.mark(path, 'error', why);
    for (const path of plan.conflictCopies)
      board.mark(path, 'warning', 'This conflict copy stays local. Merge it, then delete or rename it.');

    const due = plan.actions.filter((action) => this.isCertain(action) && this.isDue(action));
    board.plan(due.map((action) => ({ path: action.path, bytes: this.bytesOf(action) })));
    if (this.options.dryRun) return due.forEach(({ kind, path }) => board.did(kind, path));
    const [items, large] = [pLimit(PARALLEL_ITEMS), pLimit(PARALLEL_LARGE_FILES)];
    for (const kinds of ORDER)
      await Promise.all(
        due
          .filter(({ kind }) => kinds.includes(kind))
          .map((action) => (this.bytesOf(action) > LARGE_BYTES ? large : items)(() => this.attempt(action))),
      );
    if (this.halt) throw this.halt;
    this.tidy(plan.actions);
  }

  private async rename(rename: Rename): Promise<void> {
    const { local, journal, rules } = this.sides;
    const { on, from, to } = rename;
    if (this.failed.has(to))
      return void local.skipped.set(to, this.failed.get(to) ?? '').set(from, this.failed.get(to) ?? '');
    try {
      if (this.options.dryRun) this.executor.pretend(rename);
      else await this.executor.rename(rename);
      this.board.did(`rename-${on}`, from, to);
      // Other things in it may be ignored now, so both sides are read again.
      if (!this.options.dryRun && rules.dependOnPlace && journal.remote.get(to)?.isFolder) {
        for (const [path] of journal.remote.tree(to)) this.discovery.doubt(path);
        this.noteStale(to);
      }
    } catch (error) {
      if (error instanceof Halt) throw error;
      if (isStaleness(error)) return this.noteStale(from, to);
      // Falling back to a copy and a deletion would do what the server has just refused, or half of it.
      const message = `${from} cannot be renamed to ${to}: ${explain(error)}`;
      this.failed.set(to, message);
      local.skipped.set(to, message).set(from, message);
    }
  }

  /** What seems deleted may have been moved into a folder that cannot be read just now. */
  private isCertain({ kind, path }: Action): boolean {
    const unread =
      kind === 'delete-local'
        ? this.discovery.unlisted
        : kind === 'delete-remote'
          ? this.sides.local.unread.filter((folder) => !this.sides.journal.agreed.get(folder))
          : [];
    if (unread.length > 0)
      this.board.mark(
        path,
        'error',
        `It is not deleted while ${unread[0]} cannot be read, since it may have moved there.`,
      );
    return unread.length === 0;
  }

  private isDue({ path }: Action): boolean {
    const failure = this.sides.journal.failures.get(path);
    const resting = failure?.state === this.stateOf(path) && failure.retryAt > Date.now();
    const message =
      this.failed.get(path) ??
      (resting
        ? `${failure.message} It has failed ${failure.count} times, and rests until ${new Date(failure.retryAt).toISOString()}.`
        : undefined);
    if (message !== undefined) this.board.mark(path, 'error', message);
    return message === undefined;
  }

  private async attempt(action: Action): Promise<void> {
    const [{ path }, { journal }] = [action, this.sides];
    if (this.options.stop?.aborted) this.halt ??= new Halt('It was interrupted.', true);
    if (this.options.pausable && isPaused(this.options.dir))
      this.halt ??= new Halt('It has been paused.', true);
    if (this.halt) return;
    try {
      const { did, detail } = await this.executor.perform(action);
      if (journal.failures.get(path)) journal.failures.delete(path);
      if (did) this.board.did(did, path, detail);
      if (did === 'conflict')
        this.board.mark(
          detail ?? path,
          'warning',
          `Both sides changed ${path}. This is the local version, and it stays local.`,
        );
    } catch (error) {
      // What looks like an outage may be about this item alone.
      if (error instanceof Halt && (!error.passing || !(await this.server.answers()))) this.halt ??= error;
      else if (isStaleness(error)) this.noteStale(path);
      else this.noteFailure(path, explain(error));
    } finally {
      this.board.finish(path);
    }
  }

  private noteStale(...paths: string[]): void {
    for (const path of paths) this.discovery.doubt(path);
    this.sides.journal.note({ cursor: undefined });
    this.stale.push(...paths);
  }

  private noteFailure(path: string, message: string): void {
    const [{ failures }, state] = [this.sides.journal, this.stateOf(path)];
    const earlier = failures.get(path);
    const count = earlier?.state === state ? earlier.count + 1 : 1;
    const pause =
      count < TRIES_BEFORE_BACKOFF
        ? 0
        : Math.min(LONGEST_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** (count - TRIES_BEFORE_BACKOFF));
    failures.set(path, { count, retryAt: Date.now() + pause, message, state });
    this.failed.set(path, message);
    this.board.mark(path, 'error', message);
  }

  private stateOf(path: string): string {
    return JSON.stringify([this.sides.local.entries.get(path), this.sides.journal.remote.get(path)?.etag]);
  }

  private bytesOf({ kind, path }: Action): number {
    return (
      (kind === 'upload'
        ? this.sides.local.entries.get(path)?.size
        : kind === 'download' || kind === 'compare'
          ? this.sides.journal.remote.get(path)?.size
          : 0) ?? 0
    );
  }

  /** Drops the failures and the unfinished downloads that nothing waits for any more. */
  private tidy(actions: readonly Action[]): void {
    const { local, journal } = this.sides;
    const open = new Set([
      ...this.stale,
      ...this.failed.keys(),
      ...actions.map(({ path }) => path).filter((path) => journal.failures.get(path)),
    ]);
    for (const [path] of [...journal.failures.entries()]) if (!open.has(path)) journal.failures.delete(path);
    const wanted = new Set(
      [...open].flatMap((path) =>
        [journal.remote.get(path) ?? []].flat().map((entry) => partialName(path, entry)),
      ),
    );
    for (const name of readdirSync(partialFolderOf(local.dir)))
      if (!wanted.has(name)) rmSync(join(partialFolderOf(local.dir), name), { force: true });
  }
}

function isStaleness(error: unknown): boolean {
  return (
    error instanceof Stale ||
    isRefusal(error, 404, 405, 409, 412) ||
    hasCode(error, 'ENOENT', 'EEXIST', 'ENOTDIR', 'EISDIR')
  );
}
