import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, realpathSync, rmSync, statSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { tryLock } from '@davit/files';
import { DeleteGuard } from './delete-guard.js';
import { partialFolderOf } from './executor.js';
import { Journal, STATE_FOLDER } from './journal.js';
import { LocalFolder } from './local/folder.js';
import type { SyncOptions } from './options.js';
import { Pass } from './pass.js';
import type { Sides } from './plan.js';
import { Discovery } from './remote/discovery.js';
import type { Listing } from './remote/listing.js';
import { SyncServer } from './remote/server.js';
import { isAsLeft, noteIfSettled } from './shortcut.js';
import { StatusBoard, type SyncResult } from './status.js';
import { Halt, isRefusal } from './troubles.js';

const MAX_PASSES = 5;

/** Keeps one local folder and one on a server in step. */
export class SyncClient {
  private server: SyncServer | undefined;
  private lastSeen: Sides | undefined;
  private readonly guard: DeleteGuard;

  private constructor(
    readonly options: SyncOptions,
    readonly board: StatusBoard,
    private readonly journal: Journal,
    private readonly lock: FileHandle | undefined,
  ) {
    this.guard = new DeleteGuard(options.massDelete);
  }

  static async open(given: SyncOptions): Promise<SyncClient> {
    if (!statSync(given.dir, { throwIfNoEntry: false })?.isDirectory())
      throw new Halt(`The folder ${given.dir} does not exist. Create it, or mount it, first.`, false);
    const options = { ...given, dir: realpathSync.native(given.dir) };
    const { dir, dryRun = false, listener } = options;
    for (let above = dir; above !== (above = dirname(above));)
      if (existsSync(join(above, STATE_FOLDER)))
        throw new Halt(
          `${dir} lies within the sync folder ${above}. Choose another, or remove that one's ${STATE_FOLDER}.`,
          false,
        );
    if (!dryRun) mkdirSync(partialFolderOf(dir), { recursive: true });
    const lock = dryRun ? undefined : await tryLock(join(dir, STATE_FOLDER, 'lock'));
    if (!dryRun && !lock) throw new Halt(`Another "davit sync" is running in ${dir}.`, false);
    const journal = new Journal(dir, dryRun);
    return new SyncClient(options, new StatusBoard(dryRun ? undefined : dir, listener), journal, lock);
  }

  async connect(): Promise<SyncServer> {
    return (this.server ??= await SyncServer.open(this.options.address, this.options.http));
  }

  /** A `Halt` is part of the result, and is not thrown. */
  async run(): Promise<SyncResult> {
    const { board, options } = this;
    const failed = new Map<string, string>();
    board.beginRun();
    try {
      let stale: string[] = [];
      for (let count = 0; count < MAX_PASSES && (count === 0 || stale.length > 0); count++) {
        await sleep(100 * count);
        stale = await this.pass(failed, count === MAX_PASSES - 1);
      }
      for (const path of stale) board.mark(path, 'error', 'It keeps changing, here or on the server.');
      this.guard.answer = undefined;
      this.journal.flush();
      return board.endRun();
    } catch (error) {
      const halt = error instanceof Halt ? error : new Halt('The sync cannot go on.', true, error);
      if (existsSync(partialFolderOf(options.dir))) this.journal.flush();
      return board.endRun(halt);
    }
  }

  /** Leaves no trace in a folder that was never synced, so that a mistyped command does not make it a sync folder. */
  async close(): Promise<void> {
    this.server?.http.agent.destroy();
    if (this.lock && this.lastSeen) noteIfSettled(this.lastSeen);
    if (this.lock && !existsSync(this.journal.path))
      rmSync(join(this.options.dir, STATE_FOLDER), { recursive: true, force: true });
    await this.lock?.close();
  }

  private async pass(failed: Map<string, string>, isLast: boolean): Promise<string[]> {
    const { journal, board, options } = this;
    const { dir, rules, dryRun, changeFeed } = options;
    if (!dryRun && !existsSync(partialFolderOf(dir)))
      throw new Halt(
        `${dir} or its ${STATE_FOLDER} is gone, so nothing was changed. Start again when it is back.`,
        false,
      );
    const server = await this.connect();
    const root = await server.list(server.urlOf(''), 0).catch((cause: unknown) => {
      if (!isRefusal(cause, 404)) throw cause;
      throw new Halt(
        `The folder /${options.address.path} does not exist on the server, so nothing was changed. Create it, or correct the path.`,
        false,
      );
    });
    if (!root.self.isFolder)
      throw new Halt(`/${options.address.path} is a file on the server, not a folder.`, false);
    const discovery = new Discovery(server, journal, rules);
    // First of all, so that a nested sync folder is refused before this becomes one.
    const local = new LocalFolder(dir, rules, journal);
    if (!journal.isLoaded) {
      if (isAsLeft({ local, journal, rules }, root)) {
        board.beginPass();
        return [];
      }
      if (journal.load().wasDamaged)
        options.listener.notice('The journal is damaged. Both sides are compared, and nothing is deleted.');
    }
    this.lastSeen = undefined;
    this.checkIsSameServer(root);
    await discovery.run(root.self, changeFeed);

    board.beginPass();
    const caseInsensitive = existsSync(join(dir, STATE_FOLDER.toUpperCase()));
    const sides = {
      local,
      journal,
      rules,
      caseInsensitive,
      skipped: (path: string) => local.skipped.get(path) ?? discovery.skipped.get(path),
    };
    const pass = new Pass(sides, server, discovery, board, options, failed);
    await pass.run(this.guard, isLast);
    this.lastSeen = sides;
    return pass.stale;
  }

  private checkIsSameServer({ self, fingerprint }: Listing): void {
    const { journal, options } = this;
    const { root = self.id, fingerprint: known = fingerprint, lists, client = randomUUID() } = journal.facts;
    if (root !== self.id) {
      throw new Halt(
        `This folder has been synced with another folder or account. To merge it with this one, deleting nothing, remove ${join(options.dir, STATE_FOLDER)}.`,
        false,
      );
    }
    if (known !== fingerprint) {
      options.listener.notice(
        'The server has been restored from a backup. Both sides are compared, and nothing is deleted. Where a file differs, look at its conflict copy: that may be the newer one.',
      );
      journal.forget('agreed', 'remote', 'failures');
    }
    if (!isDeepStrictEqual(lists, options.rules.lists)) journal.forget('remote');
    journal.note({ root: self.id, fingerprint, lists: options.rules.lists, client });
  }
}
