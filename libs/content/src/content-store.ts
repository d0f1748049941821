import { type BlobStore, type ByteRange, newBlobKey, type WantedSpace } from '@davit/blob-store';
import { DamageError, plainSize, seal, sealedSize, unseal } from '@davit/cipher';
import { required } from '@davit/contracts';
import { DavitError, explain, isKind, storageFault } from '@davit/errors';
import { counter, type Logger } from '@davit/telemetry';
import type { KeySource } from './key-source.js';

const countDamage = counter('damaged_reads', 'Reads that met a missing or damaged blob.', [{}]);

export interface ContentBlob {
  readonly key: string;
  /** Of the plaintext. */
  readonly size: number;
  /** The database says so, never the blob: a plain file may look like a sealed one. */
  readonly sealed: boolean;
}

export function isDamage(error: unknown): error is DavitError {
  return isKind(error, 'unavailable') && error.reason === 'damaged';
}

/** Blobs as their plaintext, whether or not they are sealed. */
export class ContentStore {
  constructor(
    private readonly blobs: BlobStore,
    private readonly keys: KeySource,
    private readonly log: Logger,
  ) {}

  /** Seals the blob with the key of `scope`, if one is given. Without that key, nothing is written. */
  async put(
    source: AsyncIterable<Uint8Array>,
    scope: string | undefined,
    sizeHint?: number,
  ): Promise<ContentBlob> {
    const key = newBlobKey();
    if (scope === undefined) return { key, size: await this.blobs.put(key, source, sizeHint), sealed: false };
    const stored = await this.blobs.put(
      key,
      seal(source, await this.keys.current(scope), key),
      sizeHint && sealedSize(sizeHint),
    );
    return { key, size: required(plainSize(stored)), sealed: true };
  }

  /** Refuses ahead what the blob store is known not to take. */
  async checkTakes({ bytes, inOneBlob }: WantedSpace, sealed: boolean): Promise<void> {
    if (bytes > 0) await this.blobs.checkTakes?.({ bytes: sealed ? sealedSize(bytes) : bytes, inOneBlob });
  }

  /** Exactly `range` of the blobs laid end to end, or a failure. One blob is open at a time. */
  async *read(content: readonly ContentBlob[], range?: ByteRange): AsyncGenerator<Uint8Array> {
    const { start: first, end: last } = range ?? {
      start: 0,
      end: content.reduce((bytes, { size }) => bytes + size, 0),
    };
    let [offset, delivered] = [0, 0];
    for (const blob of content) {
      const part = { start: Math.max(first - offset, 0), end: Math.min(last - offset, blob.size) };
      offset += blob.size;
      if (part.start >= part.end) continue;
      try {
        for await (const piece of await this.open(blob, part)) {
          delivered += piece.length;
          yield piece;
        }
      } catch (error) {
        throw this.explain(error, blob);
      }
    }
    if (delivered !== last - first) throw new Error(`The blobs gave ${delivered} of ${last - first} bytes`);
  }

  /** For a blob that nothing can refer to. If this fails, the sweep finds it. */
  async discard({ key }: ContentBlob): Promise<void> {
    await this.blobs
      .delete(key)
      .catch((err: unknown) => this.log.warn('An unused blob is left for the sweep', { key, err }));
  }

  private async open(
    { key, size, sealed }: ContentBlob,
    range: ByteRange,
  ): Promise<AsyncIterable<Uint8Array>> {
    if (!sealed) return this.blobs.get(key, range);
    return unseal(
      { size, binding: key, read: (part) => this.blobs.get(key, part), findKey: (id) => this.keys.find(id) },
      range,
    );
  }

  private explain(cause: unknown, { key }: ContentBlob): unknown {
    const isDamaged =
      cause instanceof DamageError ||
      isKind(cause, 'invalid-reference') ||
      (isKind(cause, 'unavailable') && cause.reason === 'short');
    if (!isDamaged) return cause;
    this.log.error('A blob is missing or damaged', { blob: key, because: explain(cause) });
    return damaged(cause);
  }
}

/** Counts the damage, and gives the error that reports it. */
export function damaged(cause: unknown): DavitError {
  countDamage({});
  const { message } = storageFault("this file's content is missing or damaged. Tell your administrator");
  return new DavitError('unavailable', message, { reason: 'damaged', cause });
}
