import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { syncFolder } from '@davit/files';
import { type Area, areaOf } from '../backups.js';
import { BlobStore, type ByteRange, type StoredBlob, type WantedSpace } from '../blob-store.js';
import { checkKey, codeOf, missingBlob, rethrowAsFault, toFault } from '../faults.js';
import { PieceReader } from '../piece-reader.js';
import { DurableFolders } from './durable-folders.js';
import { EarlyFlusher } from './early-flusher.js';
import { FreeSpace } from './free-space.js';
import { OpenFile } from './open-file.js';
import { readRange } from './read-range.js';

const PIECE_SIZE = 2 ** 20;
const CREATE = constants.O_WRONLY | constants.O_CREAT | constants.O_EXCL;

/**
 * Blobs as files under `blobs/`. Keys start with their time, so a folder holds about a minute of them:
 * concurrent writes share one folder and its fsync, and walking the tree gives key order.
 */
export class FolderBlobStore extends BlobStore {
  private readonly folders: DurableFolders;
  private readonly blobs: string;
  private readonly unfinished: string;
  private readonly marker: string;
  private readonly space: FreeSpace;

  private constructor(private readonly root: string) {
    super();
    this.folders = new DurableFolders(root);
    this.space = new FreeSpace(root);
    this.blobs = join(root, 'blobs');
    this.unfinished = join(root, 'unfinished');
    this.marker = join(root, 'instance-id');
  }

  static async open(dir: string): Promise<FolderBlobStore> {
    const store = new FolderBlobStore(resolve(dir));
    await store.prepare().catch(rethrowAsFault);
    return store;
  }

  async put(key: string, source: AsyncIterable<Uint8Array>, sizeHint?: number): Promise<number> {
    const path = this.pathOf(key);
    const reader = new PieceReader(source, sizeHint);
    try {
      const first = await reader.read(PIECE_SIZE);
      // A backup is found by listing, so a short one must never be there.
      if (first.length === PIECE_SIZE || areaOf(key) === 'backups')
        return await this.putLarge(path, first, reader);
      await this.putSmall(path, first).catch(rethrowAsFault);
      return first.length;
    } finally {
      reader.release();
    }
  }

  override checkTakes({ bytes }: WantedSpace): Promise<void> {
    return this.space.check(bytes).catch(rethrowAsFault);
  }

  async get(key: string, range: ByteRange): Promise<Readable> {
    const file = await OpenFile.open(this.pathOf(key), constants.O_RDONLY).catch(async (error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw toFault(error);
      await this.checkPresent();
      throw missingBlob(key, error);
    });
    return readRange(file, key, range);
  }

  async delete(key: string): Promise<void> {
    await rm(this.pathOf(key), { force: true }).catch(rethrowAsFault);
  }

  async *list(area: Area = 'blobs'): AsyncIterable<StoredBlob> {
    if (area === 'backups') {
      yield* filesIn(join(this.root, area));
      return;
    }
    for (const outer of await sortedEntries(this.blobs, 'folders')) {
      for (const inner of await sortedEntries(join(this.blobs, outer), 'folders')) {
        yield* filesIn(join(this.blobs, outer, inner));
      }
    }
  }

  async discardUnfinished(time: Date): Promise<void> {
    for (const name of await sortedEntries(this.unfinished, 'files')) {
      if (parseInt(name, 10) >= time.getTime()) continue;
      await rm(join(this.unfinished, name), { force: true }).catch(rethrowAsFault);
    }
  }

  async readMarker(): Promise<string | undefined> {
    const text = await readFile(this.marker, 'utf8').catch(unlessMissing);
    if (text === undefined) await this.checkPresent();
    return text?.trim();
  }

  async writeMarker(instanceId: string): Promise<void> {
    const scratch = this.scratchPath();
    await writeFile(scratch, `${instanceId}\n`, { flush: true }).catch(rethrowAsFault);
    await this.publish(scratch, this.marker).catch(rethrowAsFault);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private async prepare(): Promise<void> {
    const topmost = await mkdir(this.root, { recursive: true });
    for (let made = this.root; topmost && made.length >= topmost.length; made = dirname(made)) {
      await syncFolder(dirname(made));
    }
    await this.folders.make(this.blobs);
    await this.folders.make(this.unfinished);
    await this.folders.make(join(this.root, 'backups'));
  }

  /**
   * The source has ended, so this writes straight to the final name, in one synchronous write. A crash
   * can leave a short file there, but only under a key that was never acknowledged or referenced.
   */
  private async putSmall(path: string, bytes: Buffer): Promise<void> {
    await this.space.claim(bytes.length);
    await this.folders.make(dirname(path));
    const file = await OpenFile.open(path, CREATE | constants.O_DSYNC);
    try {
      await (bytes.length > 0 ? file.append(bytes) : file.datasync());
      file.close();
      await this.folders.sync(dirname(path));
    } catch (error) {
      await discard(file, path);
      throw error;
    }
  }

  private async putLarge(path: string, first: Buffer, reader: PieceReader): Promise<number> {
    const scratch = this.scratchPath();
    const file = await OpenFile.open(scratch, CREATE).catch(rethrowAsFault);
    try {
      const flusher = new EarlyFlusher(file);
      const write = (piece: Buffer): Promise<void> =>
        this.space
          .claim(piece.length)
          .then(() => file.append(piece))
          .then(() => flusher.wrote(piece.length))
          .catch(rethrowAsFault);
      const size = await reader.pump(first, () => PIECE_SIZE, write);
      await flusher.finish().catch(rethrowAsFault);
      file.close();
      await this.publish(scratch, path).catch(rethrowAsFault);
      return size;
    } catch (error) {
      await discard(file, scratch);
      throw error;
    }
  }

  private async publish(scratch: string, path: string): Promise<void> {
    await this.folders.make(dirname(path));
    await rename(scratch, path);
    await this.folders.sync(dirname(path));
  }

  /** On a volume that is not mounted, every file is missing. That must not look like an empty store. */
  private async checkPresent(): Promise<void> {
    await stat(this.blobs).catch(rethrowAsFault);
  }

  private pathOf(key: string): string {
    if (areaOf(checkKey(key)) === 'backups') return join(this.root, 'backups', key);
    return join(this.blobs, key.slice(0, 5), key.slice(5, 8), key);
  }

  /** The name starts with the time at which the write began. */
  private scratchPath(): string {
    return join(this.unfinished, `${Date.now()}-${randomUUID()}`);
  }
}

/** The failure that led here is the one to report. What cannot be removed now is swept later. */
async function discard(file: OpenFile, path: string): Promise<void> {
  file.close();
  await rm(path, { force: true }).catch(() => undefined);
}

async function* filesIn(folder: string): AsyncGenerator<StoredBlob> {
  for (const key of await sortedEntries(folder, 'files')) {
    const found = await stat(join(folder, key)).catch(unlessMissing);
    if (found) yield { key, size: found.size };
  }
}

async function sortedEntries(folder: string, kind: 'files' | 'folders'): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(rethrowAsFault);
  return entries
    .filter((entry) => entry.isDirectory() === (kind === 'folders') && !entry.name.startsWith('.'))
    .map(({ name }) => name)
    .sort();
}

function unlessMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw toFault(error);
  return undefined;
}
