import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { isKind } from '@davit/errors';
import { untilAborted } from '@davit/jobs';
import type { Area } from './backups.js';
import { BlobStore, type ByteRange, type StoredBlob, type WantedSpace } from './blob-store.js';
import { TICKS_KEY } from './ticks.js';

/** The primary storage while it moves: new blobs go to `next`, and the others are still in `previous`. */
export class MovingBlobStore extends BlobStore {
  constructor(
    private readonly next: BlobStore,
    private readonly previous: BlobStore,
  ) {
    super();
  }

  put(key: string, source: AsyncIterable<Uint8Array>, sizeHint?: number): Promise<number> {
    return this.next.put(key, source, sizeHint);
  }

  /** The previous store is asked first, because a crash may have left a short copy in the next. */
  get(key: string, range: ByteRange): Promise<Readable> {
    // The ticks alone are written more than once.
    const [first, second] = key === TICKS_KEY ? [this.next, this.previous] : [this.previous, this.next];
    return first.get(key, range).catch((error: unknown) => {
      if (isKind(error, 'invalid-reference')) return second.get(key, range);
      throw error;
    });
  }

  async delete(key: string): Promise<void> {
    await Promise.all([this.next.delete(key), this.previous.delete(key)]);
  }

  list(area?: Area): AsyncIterable<StoredBlob> {
    return this.next.list(area);
  }

  override async checkTakes(wanted: WantedSpace): Promise<void> {
    await this.next.checkTakes?.(wanted);
  }

  discardUnfinished(time: Date): Promise<void> {
    return this.next.discardUnfinished(time);
  }

  /** The next store gets its marker when the move has ended, so that it is not used alone before then. */
  async readMarker(): Promise<string | undefined> {
    const [next, previous] = [await this.next.readMarker(), await this.previous.readMarker()];
    return next !== undefined && next !== previous ? `${next} or ${previous}` : previous;
  }

  writeMarker(instanceId: string): Promise<void> {
    return this.next.writeMarker(instanceId);
  }

  async close(): Promise<void> {
    await Promise.all([this.next.close(), this.previous.close()]);
  }

  /** Makes sure that the next store has all of a blob. Returns false if neither has. */
  async bringOver(key: string, length: number, stopping: AbortSignal): Promise<boolean> {
    if (await holds(this.next, key, length)) return true;
    if (!(await holds(this.previous, key, length))) return false;
    await this.next.delete(key);
    await this.next.put(
      key,
      untilAborted<Uint8Array>(await this.previous.get(key, { start: 0, end: length }), stopping),
      length,
    );
    return true;
  }
}

/** Whether the store has the blob up to its last byte. */
export async function holds(store: BlobStore, key: string, length: number): Promise<boolean> {
  try {
    await buffer(await store.get(key, { start: Math.max(0, length - 1), end: length }));
    return true;
  } catch (error) {
    if (isKind(error, 'invalid-reference') || (isKind(error, 'unavailable') && error.reason === 'short'))
      return false;
    throw error;
  }
}
