import type { BlobStore } from '@davit/blob-store';
import type { Database } from '@davit/database';
import { CONDEMN_BLOBS, FORGET_BLOBS, REQUEUE_BLOBS } from './cleanup.sql.js';

const PARALLEL_DELETES = 16;
/** With this many, the store is probably down. The next run begins with other blobs. */
const MAX_FAILURES = 256;

/**
 * Deletes the blobs whose grace period has ended. A row outlives its blob, so a crash in between only means that
 * the blob is deleted twice. One that cannot be deleted goes to the end of the queue, and fails the run last.
 */
export async function collectBlobs(
  database: Database,
  blobs: BlobStore,
  graceMs: number,
  stopping: AbortSignal,
): Promise<void> {
  const failures = new Map<string, unknown>();
  while (!stopping.aborted && failures.size < MAX_FAILURES) {
    const due = await database.all(CONDEMN_BLOBS, graceMs, PARALLEL_DELETES, [...failures.keys()]);
    if (due.length === 0) break;
    const keys = due.map(({ key }) => key);
    await Promise.all(
      keys.map((key) => blobs.delete(key).catch((error: unknown) => failures.set(key, error))),
    );
    const [deleted, failed] = [
      keys.filter((key) => !failures.has(key)),
      keys.filter((key) => failures.has(key)),
    ];
    await database.run(FORGET_BLOBS, deleted);
    if (failed.length > 0) await database.run(REQUEUE_BLOBS, failed, graceMs);
  }
  const [first] = failures;
  if (first)
    throw new Error(`Blobs that could not be deleted: ${failures.size}, first ${first[0]}`, {
      cause: first[1],
    });
}
