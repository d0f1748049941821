import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { DavitError } from '@davit/errors';
import type { Client } from 'minio';
import { type Area, areaOf } from '../backups.js';
import { BlobStore, type ByteRange, type StoredBlob, type WantedSpace } from '../blob-store.js';
import { checkKey, codeOf, missingBlob, shortBlob } from '../faults.js';
import { PieceReader } from '../piece-reader.js';
import { bucketWarnings, ensureBucket } from './bucket.js';
import { exactBody } from './exact-body.js';
import { abortUploadsBefore, putObject, putWhole } from './multipart.js';
import { MAX_OBJECT_BYTES } from './part-sizes.js';
import { S3Connection, type S3Options } from './s3-connection.js';

const MARKER = 'instance-id';

export interface S3StoreOptions extends S3Options {
  /** A folder in the bucket, without a slash at either end. The store touches nothing outside it. */
  readonly prefix?: string;
}

export class S3BlobStore extends BlobStore {
  private constructor(
    private readonly s3: S3Connection,
    private readonly root: string,
  ) {
    super();
  }

  /** Creates the bucket if it is missing. Fails as `unavailable` while the store is out of reach. */
  static async open(options: S3StoreOptions): Promise<S3BlobStore> {
    const s3 = new S3Connection(options);
    const root = options.prefix ? `${options.prefix}/` : '';
    try {
      await ensureBucket(s3, options.region, root);
    } catch (error) {
      s3.close();
      throw error;
    }
    return new S3BlobStore(s3, root);
  }

  /** What an operator should change about the bucket. It never fails. */
  warnings(): Promise<string[]> {
    return bucketWarnings(this.s3, this.root);
  }

  async put(key: string, source: AsyncIterable<Uint8Array>, sizeHint?: number): Promise<number> {
    const name = this.nameOf(key);
    const reader = new PieceReader(source, sizeHint);
    try {
      return await putObject(this.s3, name, reader, sizeHint);
    } finally {
      reader.release();
    }
  }

  override checkTakes({ bytes, inOneBlob }: WantedSpace): Promise<void> {
    if (!inOneBlob || bytes <= MAX_OBJECT_BYTES) return Promise.resolve();
    const message = 'The blob store takes at most 5 TiB in one piece. Upload the file in chunks.';
    return Promise.reject(new DavitError('too-large', message));
  }

  async get(key: string, { start, end }: ByteRange): Promise<Readable> {
    const object = { bucketName: this.s3.bucket, objectName: this.nameOf(key) };
    return this.s3.call(async (client) => {
      try {
        if (start >= end) {
          // HTTP has no empty range, and the answer to HEAD does not say whether the key or the bucket is missing.
          (await client.makeRequestAsync({ method: 'GET', ...object })).destroy();
          return Readable.from([], { objectMode: false });
        }
        const headers = { range: `bytes=${start}-${end - 1}` };
        const statuses = start === 0 ? [200, 206] : [206];
        const response = await client.makeRequestAsync({ method: 'GET', ...object, headers }, '', statuses);
        return exactBody(response, key, end - start, this.s3.stallTimeoutMs);
      } catch (error) {
        if (await this.meansMissing(error, client, object.objectName)) throw missingBlob(key, error);
        throw codeOf(error) === 'InvalidRange' ? shortBlob(key) : error;
      }
    });
  }

  async delete(key: string): Promise<void> {
    const name = this.nameOf(key);
    await this.s3.call((client) =>
      client.removeObject(this.s3.bucket, name).catch((error: unknown) => {
        // Google's answer when the object is gone already, where others report success.
        if (codeOf(error) !== 'NoSuchKey') throw error;
      }),
    );
  }

  async *list(area: Area = 'blobs'): AsyncIterable<StoredBlob> {
    const folder = `${this.root}${area}/`;
    for (let token = '', more = true; more;) {
      const page = await this.s3.call((client) =>
        client.listObjectsV2Query(this.s3.bucket, folder, token, '', 1000, ''),
      );
      for (const { name, size } of page.objects) if (name) yield { key: name.slice(folder.length), size };
      [token, more] = [page.nextContinuationToken, page.isTruncated];
    }
  }

  async discardUnfinished(time: Date): Promise<void> {
    await abortUploadsBefore(this.s3, [`${this.root}blobs/`, `${this.root}backups/`], time);
  }

  readMarker(): Promise<string | undefined> {
    return this.s3.call(async (client) => {
      try {
        return (await text(await client.getObject(this.s3.bucket, this.root + MARKER))).trim();
      } catch (error) {
        if (await this.meansMissing(error, client, this.root + MARKER)) return undefined;
        throw error;
      }
    });
  }

  writeMarker(instanceId: string): Promise<void> {
    return putWhole(this.s3, this.root + MARKER, Buffer.from(`${instanceId}\n`));
  }

  close(): Promise<void> {
    this.s3.close();
    return Promise.resolve();
  }

  private nameOf(key: string): string {
    return `${this.root}${areaOf(key)}/${checkKey(key)}`;
  }

  /** Amazon says `AccessDenied` for a missing object to a role that may not list the whole bucket. */
  private async meansMissing(error: unknown, client: Client, name: string): Promise<boolean> {
    if (codeOf(error) !== 'AccessDenied' || !this.root) return codeOf(error) === 'NoSuchKey';
    const page = await client.listObjectsV2Query(this.s3.bucket, name, '', '', 1, '');
    return page.objects.length === 0 && !page.isTruncated;
  }
}
