import type { Readable } from 'node:stream';
import { counter, histogram, timed, traced } from '@davit/telemetry';
import type { Area } from './backups.js';
import { BlobStore, type ByteRange, type StoredBlob, type WantedSpace } from './blob-store.js';

const recordOperation = histogram<{ operation: string; outcome: string }>(
  'blob_operation_duration_seconds',
  'Blob store operations; a read until its first byte.',
);
const countBytes = counter<{ direction: 'read' | 'written' }>(
  'blob_bytes',
  'Bytes asked of and written to the blob store.',
);

/** Gives any store its spans and metrics. */
export class ObservedBlobStore extends BlobStore {
  constructor(
    private readonly store: BlobStore,
    private readonly system: string,
  ) {
    super();
  }

  async put(key: string, source: AsyncIterable<Uint8Array>, sizeHint?: number): Promise<number> {
    const size = await this.observe('put', () => this.store.put(key, source, sizeHint));
    countBytes({ direction: 'written' }, size);
    return size;
  }

  get(key: string, range: ByteRange): Promise<Readable> {
    countBytes({ direction: 'read' }, range.end - range.start);
    return this.observe('get', () => this.store.get(key, range));
  }

  delete(key: string): Promise<void> {
    return this.observe('delete', () => this.store.delete(key));
  }

  list(area?: Area): AsyncIterable<StoredBlob> {
    return this.store.list(area);
  }

  override async checkTakes(wanted: WantedSpace): Promise<void> {
    await this.store.checkTakes?.(wanted);
  }

  discardUnfinished(time: Date): Promise<void> {
    return this.store.discardUnfinished(time);
  }

  readMarker(): Promise<string | undefined> {
    return this.store.readMarker();
  }

  writeMarker(instanceId: string): Promise<void> {
    return this.store.writeMarker(instanceId);
  }

  close(): Promise<void> {
    return this.store.close();
  }

  private observe<T>(operation: string, work: () => Promise<T>): Promise<T> {
    return timed(
      (outcome, seconds) => recordOperation({ operation, outcome }, seconds),
      traced(`${this.system} ${operation}`, {}, work),
    );
  }
}
