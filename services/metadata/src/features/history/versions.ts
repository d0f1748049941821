import type { MessageInitShape } from '@bufbuild/protobuf';
import {
  type ListVersionsRequest,
  required,
  type RestoreVersionRequest,
  type VersionSchema,
} from '@davit/contracts';
import { statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import type { Situation } from '../../checks/situation.js';
import type { Wrote } from '../../edits/write-node.js';
import { BLOBS_OF_CONTENT } from '../../tree/tree.sql.js';
import { Locator } from '../../views/locator.js';
import type { Opened } from '../../views/views.js';
import type { Plan } from '../../writing/plan.js';
import { planPut } from '../files/put.js';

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

/** Writes no bytes: the file points to the version's content again. A file on a mount has no versions. */
export async function planVersionRestore(
  situation: Situation,
  { path, conditions, number }: RestoreVersionRequest,
): Promise<Plan<Wrote>> {
  const { tree } = situation;
  const { node } = await tree.find(path);
  const version = await tree.sql.first(LOCK_VERSION, node.id, number);
  if (!version) throw noSuchVersion();
  const { size, checksums, mtime } = version;
  const put = await planPut(situation, { path, conditions, size, checksums, mtime });

  return async (transaction) => {
    const wrote = await put.apply(transaction, version.contentId);
    await transaction.write(DROP_VERSION, version.id);
    return wrote;
  };
}

function noSuchVersion(): DavitError {
  return new DavitError('not-found', 'The file has no such version.');
}
