import { codeOf } from '../faults.js';
import type { PieceReader } from '../piece-reader.js';
import { partSize, type PartSizes, withPartSizes } from './part-sizes.js';
import type { S3Connection } from './s3-connection.js';

/** Uploads all of `reader`, in one request if it is shorter than a part. Returns its length. */
export function putObject(
  s3: S3Connection,
  objectName: string,
  reader: PieceReader,
  sizeHint?: number,
): Promise<number> {
  return withPartSizes(sizeHint, async (sizeOf) => {
    const first = await reader.read(sizeOf(0));
    if (first.length === sizeOf(0)) return putInParts(s3, objectName, first, reader, sizeOf);
    await putWhole(s3, objectName, first);
    return first.length;
  });
}

/** Not minio's `putObject`, which also computes an MD5 or copies the bytes through a stream. */
export async function putWhole(s3: S3Connection, objectName: string, bytes: Buffer): Promise<void> {
  await s3.call((client) =>
    client.makeRequestAsyncOmit({ method: 'PUT', bucketName: s3.bucket, objectName }, bytes, [200, 204]),
  );
}

/** Uploads `first` and the rest of `reader`, holding at most two parts in memory. Returns the total length. */
export function putInParts(
  s3: S3Connection,
  objectName: string,
  first: Buffer,
  reader: PieceReader,
  sizeOf: PartSizes = partSize,
): Promise<number> {
  return assemble(s3, objectName, {}, (uploadID, parts) =>
    reader.pump(first, sizeOf, async (piece) => {
      const part = { bucketName: s3.bucket, objectName, uploadID, partNumber: parts.length + 1 };
      parts.push(await s3.call((client) => client.uploadPart({ ...part, headers: {} }, piece)));
    }),
  );
}

interface Part {
  readonly part: number;
  readonly etag: string;
}

/** One multipart upload, completed or else aborted. `fill` adds the parts and returns their total length. */
export async function assemble(
  s3: S3Connection,
  objectName: string,
  headers: Record<string, string>,
  fill: (uploadID: string, parts: Part[]) => Promise<number>,
): Promise<number> {
  const bucketName = s3.bucket;
  const uploadID = await s3.call((client) =>
    client.initiateNewMultipartUpload(bucketName, objectName, headers),
  );
  try {
    const parts: Part[] = [];
    const size = await fill(uploadID, parts);
    await s3.call(async (client) => {
      try {
        await client.completeMultipartUpload(bucketName, objectName, uploadID, parts);
      } catch (error) {
        // An earlier attempt may have succeeded and lost its reply.
        if (codeOf(error) !== 'NoSuchUpload') throw error;
        if ((await client.statObject(bucketName, objectName)).size !== size) throw error;
      }
    });
    return size;
  } catch (error) {
    // If this fails too, `discardUnfinished` frees the parts later.
    await abortUpload(s3, objectName, uploadID).catch(() => undefined);
    throw error;
  }
}

/** An upload that cannot be aborted holds up no other. The first failure is thrown at the end. */
export async function abortUploadsBefore(
  s3: S3Connection,
  prefixes: readonly string[],
  time: Date,
): Promise<void> {
  const failures: unknown[] = [];
  for (const prefix of prefixes) {
    for await (const { key, uploadId, initiated } of unfinishedUploads(s3, prefix)) {
      if (initiated < time)
        await abortUpload(s3, key, uploadId).catch((error: unknown) => failures.push(error));
    }
  }
  if (failures.length > 0) throw failures[0];
}

async function* unfinishedUploads(
  s3: S3Connection,
  prefix: string,
): AsyncGenerator<{ key: string; uploadId: string; initiated: Date }> {
  let after = { key: '', uploadId: '' };
  for (;;) {
    const { uploads, isTruncated } = await s3.call((client) =>
      client.listIncompleteUploadsQuery(s3.bucket, prefix, after.key, after.uploadId, ''),
    );
    yield* uploads;
    // Continues from the last entry, because minio loses the marker that the server sends.
    const last = uploads.at(-1);
    if (!isTruncated || !last) return;
    after = last;
  }
}

function abortUpload(s3: S3Connection, objectName: string, uploadId: string): Promise<void> {
  return s3.call((client) =>
    client.abortMultipartUpload(s3.bucket, objectName, uploadId).catch((error: unknown) => {
      if (codeOf(error) !== 'NoSuchUpload') throw error;
    }),
  );
}
