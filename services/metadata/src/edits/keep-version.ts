import { statement } from '@davit/database';
import type { NodeRow } from '../tree/rows.js';
import { TIERS } from '../writing/retention.js';
import type { Transaction } from '../writing/transaction.js';

const FIRST_REVIEW = `interval '${TIERS[0].age}'`;

const KEEP_VERSION = statement<
  [
    nodeId: number,
    storageId: number,
    contentId: number,
    size: number,
    mtime: number,
    etag: string,
    checksums: string,
    retentionSeconds: number,
  ]
>(
  'keep-version',
  `INSERT INTO versions (node_id, storage_id, content_id, size, mtime, etag, checksums, review_at, number)
   VALUES ($1, $2, $3, $4, $5, $6, $7, now() + least(${FIRST_REVIEW}, make_interval(secs => $8)),
     CASE WHEN EXISTS (SELECT FROM versions WHERE node_id = $1 AND number = $5) THEN (SELECT max(number) + 1 FROM versions WHERE node_id = $1) ELSE $5 END)`,
);

/** Call it before the file gets new content. An empty file leaves none: some clients create one before each upload. */
export async function keepVersion(
  transaction: Transaction,
  { id, contentId, size, mtime, etag, checksums }: NodeRow,
): Promise<void> {
  const { retention, storage } = transaction;
  if (contentId === null || retention.versionSeconds === 0) return;
  await transaction.write(
    KEEP_VERSION,
    id,
    storage.storageId,
    contentId,
    size,
    mtime,
    etag,
    checksums,
    retention.versionSeconds,
  );
  retention.noteGrowth(storage.storageId);
}
