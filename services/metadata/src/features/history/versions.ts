import type { MessageInitShape } from '@bufbuild/protobuf';
import {
  type ListVersionsRequest,
  required,
  type RestoreVersionRequest,
  type VersionSchema,
} from '@davit/contracts';
import { statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import { checkPut, writeFile, type WrittenNode } from '../files/put.js';
import type { NodeRow } from '../../tree/rows.js';
import { BLOBS_OF_CONTENT } from '../../tree/tree.sql.js';
import { Locator } from '../../views/locator.js';
import type { Opened } from '../../views/views.js';
import type { Transaction } from '../../writing/transaction.js';
import { FIRST_REVIEW } from './thinning.js';

const MAX_LISTED = 1000;

interface VersionRow {
  readonly id: number;
  readonly number: number;
  readonly contentId: number;
  readonly size: number;
  readonly mtime: number;
  readonly etag: string;
  readonly checksums: string;
  readonly replaced: number;
}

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

const COLUMNS =
  'id, number, content_id AS "contentId", size, mtime, etag, checksums, extract(epoch FROM replaced_at)::bigint AS replaced';

const VERSIONS = statement<[nodeId: number, number: number | null], VersionRow>(
  'versions',
  `SELECT ${COLUMNS} FROM versions WHERE node_id = $1 AND number = coalesce($2, number) ORDER BY id + 0 DESC LIMIT ${MAX_LISTED}`,
);

const LOCK_VERSION = statement<[nodeId: number, number: number], VersionRow>(
  'lock-version',
  `SELECT ${COLUMNS} FROM versions WHERE node_id = $1 AND number = $2 FOR UPDATE`,
);

const DROP_VERSION = statement<[id: number]>('drop-version', 'DELETE FROM versions WHERE id = $1');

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

export async function listVersions(
  opened: Opened,
  { nodeId, number }: ListVersionsRequest,
): Promise<MessageInitShape<typeof VersionSchema>[]> {
  const [{ sql }, locator] = [opened.home, await Locator.of(opened)];
  const located = (await locator.find([nodeId])).get(nodeId);
  if (!located) throw new DavitError('not-found', `You have no file with the id ${nodeId}.`);
  const [file, rows] = [
    required(locator.toFound(located).node),
    await sql.all(VERSIONS, nodeId, number ?? null),
  ];
  const blobs = number === undefined ? [] : await sql.all(BLOBS_OF_CONTENT, rows[0]?.contentId ?? 0);
  if (number !== undefined && blobs.length === 0) throw noSuchVersion();
  return rows.map(({ number, replaced, size, mtime, etag, checksums }) => ({
    number,
    replaced,
    blobs,
    node: { ...file, size, mtime, etag, checksums },
  }));
}

/** Writes no bytes: the file points to the version's content again. */
export async function restoreVersion(
  transaction: Transaction,
  { path, conditions, number }: RestoreVersionRequest,
): Promise<WrittenNode> {
  const { node } = await transaction.find(path);
  const version = await transaction.sql.first(LOCK_VERSION, node.id, number);
  if (!version) throw noSuchVersion();
  const place = await checkPut(transaction, transaction.caller, transaction.names, {
    path,
    conditions,
    size: version.size,
  });
  const written = await writeFile(transaction, place, version);
  await transaction.write(DROP_VERSION, version.id);
  return written;
}

function noSuchVersion(): DavitError {
  return new DavitError('not-found', 'The file has no such version.');
}
