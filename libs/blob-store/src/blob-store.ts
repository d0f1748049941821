import type { Readable } from 'node:stream';
import { randomUUID } from 'node:crypto';
import { parse, v7 } from 'uuid';
import type { Area } from './backups.js';

/** Bytes `start` up to, but not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export interface StoredBlob {
  readonly key: string;
  readonly size: number;
}

export interface WantedSpace {
  readonly bytes: number;
  /** Otherwise they come as several blobs, whose sizes are not known yet. */
  readonly inOneBlob: boolean;
}

/** A key that was never used before. Keys sort by the time they were made. */
export function newBlobKey(): string {
  // Node keeps random bytes in stock for its own UUIDs. Asking for new ones costs ten times as much.
  return v7({ random: parse(randomUUID()) });
}

/**
 * Immutable objects by key. Every fault is a DavitError of kind `unavailable`, with its cause; a full
 * store is `quota`; a key that holds nothing is `invalid-reference`.
 */
export abstract class BlobStore {
  /**
   * Stores all of `source` in bounded memory and returns its length. The blob is durable when this
   * resolves. If `source` throws, that error is rethrown as it is and nothing is stored under the key.
   * `sizeHint` only helps to choose part sizes.
   */
  abstract put(key: string, source: AsyncIterable<Uint8Array>, sizeHint?: number): Promise<number>;

  /** Refuses ahead of `put` if the store can tell that it cannot take this much. It reserves nothing. */
  checkTakes?(wanted: WantedSpace): Promise<void>;

  /** Resolves once the blob is known to exist. The stream gives exactly the range, or fails. */
  abstract get(key: string, range: ByteRange): Promise<Readable>;

  /** Deleting a key that holds nothing succeeds. */
  abstract delete(key: string): Promise<void>;

  /** Every blob, in key order. */
  abstract list(area?: Area): AsyncIterable<StoredBlob>;

  /** Frees what writes that began before `time` and never finished have left behind. */
  abstract discardUnfinished(time: Date): Promise<void>;

  /** The id of the instance that this store belongs to, if it has been claimed. */
  abstract readMarker(): Promise<string | undefined>;

  abstract writeMarker(instanceId: string): Promise<void>;

  abstract close(): Promise<void>;
}
