import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import {
  type Area,
  areaOf,
  BlobStore,
  type ByteRange,
  checkKey,
  rethrowAsFault,
  shortBlob,
  type StoredBlob,
  TICKS_KEY,
  WatchedSource,
} from '@davit/blob-store';
import type { OptionDescription, Options } from '@davit/drivers';
import { DavitError, isKind } from '@davit/errors';

/** What a plug-in must do to hold the primary storage. A reference is 8 to 128 lower-case letters, digits and hyphens. */
export interface PlainBlobStore {
  /** Stores all of `source`, durably, or nothing. */
  put(reference: string, source: AsyncIterable<Uint8Array>): Promise<void>;
  /** Without a range, all of it. Fails with `unknownReference()` if nothing is stored there. */
  get(reference: string, range?: ByteRange): Promise<AsyncIterable<Uint8Array>>;
  /** Deleting what is not there succeeds. */
  delete(reference: string): Promise<void>;
  /** In order of reference. Without it, it holds no backups, and the blobs of uploads that never committed are not found. */
  list?(): AsyncIterable<StoredBlob>;
  close?(): Promise<void>;
}

export interface BlobStoreKind {
  /** Unique, in lower case. */
  readonly name: string;
  readonly options: readonly OptionDescription[];
  open(options: Options): PlainBlobStore | Promise<PlainBlobStore>;
}

export function unknownReference(cause?: unknown): DavitError {
  return new DavitError('invalid-reference', 'The blob does not exist.', { cause });
}

const MARKER = 'instance-id';

/** Gives a plug-in's store the whole contract. */
export class PluginBlobStore extends BlobStore {
  constructor(private readonly store: PlainBlobStore) {
    super();
  }

  async put(key: string, source: AsyncIterable<Uint8Array>): Promise<number> {
    // This key alone is written again and again, and a plug-in need not be able to replace what it holds.
    if (key === TICKS_KEY) await this.delete(key);
    const watched = new WatchedSource(source);
    await this.store.put(checkKey(key), watched).catch((error: unknown) => {
      watched.rethrow();
      rethrowAsFault(error);
    });
    return watched.bytes;
  }

  async get(key: string, range: ByteRange): Promise<Readable> {
    const pieces = await this.store.get(checkKey(key), range).catch(rethrowAsFault);
    async function* exactly(): AsyncGenerator<Uint8Array> {
      const watched = new WatchedSource(pieces);
      yield* watched;
      if (watched.bytes !== range.end - range.start) throw shortBlob(key);
    }
    return Readable.from(exactly(), { objectMode: false });
  }

  async delete(key: string): Promise<void> {
    await this.store.delete(checkKey(key)).catch(rethrowAsFault);
  }

  async *list(area: Area = 'blobs'): AsyncIterable<StoredBlob> {
    if (area === 'backups' && !this.store.list)
      throw new Error(
        'This blob store cannot be listed, so it cannot hold backups. Use "davit backup --output" with the database at hand.',
      );
    for await (const blob of this.store.list?.() ?? [])
      if (blob.key !== MARKER && areaOf(blob.key) === area) yield blob;
  }

  /** A plug-in's put stores all or nothing, so it leaves nothing unfinished. */
  discardUnfinished(): Promise<void> {
    return Promise.resolve();
  }

  async readMarker(): Promise<string | undefined> {
    try {
      return String(await buffer(await this.store.get(MARKER)));
    } catch (error) {
      return isKind(error, 'invalid-reference') ? undefined : rethrowAsFault(error);
    }
  }

  async writeMarker(instanceId: string): Promise<void> {
    await this.put(MARKER, Readable.from([Buffer.from(instanceId)]));
  }

  async close(): Promise<void> {
    await this.store.close?.();
  }
}
