import { DavitError } from '@davit/errors';
import { checkRoom } from '../../checks/quota.js';
import type { Tree } from '../../tree/tree.js';
import { CHUNK, UNFINISHED, type UploadRow } from './uploads.sql.js';

const MAX_CHUNKS = 100_000;

export interface Limits {
  /** The largest file that fits at the target. */
  readonly file: number;
  /** The most that all unfinished uploads may hold. */
  readonly inFlight: number;
}

interface IntendedChunk {
  readonly name: string;
  readonly size: number;
  /** Of the whole file, or zero. */
  readonly totalSize: number;
}

export function checkChunkCount(count: number): void {
  if (count > MAX_CHUNKS)
    throw new DavitError('too-large', `An upload may have at most ${MAX_CHUNKS} chunks. Use larger ones.`);
}

/** Returns the largest chunk that would pass. The quota itself is applied exactly when the upload is finished. */
export async function checkChunk(
  tree: Tree,
  limits: Limits | undefined,
  upload: UploadRow,
  { name, size, totalSize }: IntendedChunk,
): Promise<number | undefined> {
  const replaced = await tree.sql.first(CHUNK, upload.id, name);
  if (!replaced) checkChunkCount(upload.chunkCount + 1);
  if (!limits) return undefined;
  checkRoom(limits.file, totalSize);

  const { bytes } = await tree.sql.one(UNFINISHED, tree.storage.storageId);
  const room = Math.max(
    0,
    Math.min(limits.file - upload.received, limits.inFlight - bytes) + (replaced?.size ?? 0),
  );
  checkRoom(room, size);
  return room;
}
