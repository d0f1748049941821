import { createHash } from 'node:crypto';
import { formatSize } from '@davit/api';
import { type BlobStore, holds, type StoredBlob } from '@davit/blob-store';
import { type MasterKeys, sealedSize } from '@davit/cipher';
import { type ContentBlob, ContentStore, isDamage, type KeySource } from '@davit/content';
import { required } from '@davit/contracts';
import { type Sql, statement } from '@davit/database';
import { allOrFirstFailure, explain } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import pLimit from 'p-limit';
import { NIL } from 'uuid';
import { masterKeysOf, type UpdaterParts } from '../parts.js';
import type { Run } from '../runs.js';
import type { Damage, FsckOptions } from './damage.js';

const PAGE = 1000;
const PARALLEL_READS = 4;

const BLOBS_AFTER = statement<[after: string], ContentBlob & { inUse: boolean }>(
  'blobs-to-check',
  `SELECT key, size, sealed, unreferenced_since IS NULL AS "inUse" FROM blobs WHERE key > $1 ORDER BY key LIMIT ${PAGE}`,
);

/** No row if the blob has been let go of meanwhile. */
const USERS_OF_BLOB = statement<[key: string], { nodeId: number | null }>(
  'users-of-blob',
  `SELECT n.id AS "nodeId" FROM blobs b LEFT JOIN nodes n ON n.content_id = b.content_id WHERE b.key = $1 AND b.unreferenced_since IS NULL`,
);

interface ContentRow {
  readonly id: number;
  readonly blobs: ContentBlob[];
  readonly checksums: string | null;
}

const CONTENTS_AFTER = statement<[after: number], ContentRow>(
  'contents-after',
  `SELECT id, (SELECT checksums FROM nodes WHERE content_id = c.id LIMIT 1), (
     SELECT coalesce(json_agg(json_build_object('key', key, 'size', size, 'sealed', sealed) ORDER BY position), '[]') FROM blobs WHERE content_id = c.id
   ) AS blobs FROM contents c WHERE id > $1 ORDER BY id LIMIT ${PAGE}`,
);

export async function* checkBlobs(
  parts: UpdaterParts,
  store: BlobStore,
  sql: Sql,
  run: Run,
  { deep }: FsckOptions,
): AsyncGenerator<Damage> {
  const reported = new Set<string>();
  async function* report(key: string, kind: string, problem: string): AsyncGenerator<Damage> {
    reported.add(key);
    for (const { nodeId } of await sql.all(USERS_OF_BLOB, key))
      yield { kind, problem, at: nodeId ?? `blob ${key}` };
  }
  for await (const key of missingBlobs(store, sql, run))
    yield* report(key, 'missing', `The blob ${key} is missing or short.`);
  if (!deep) return;

  const [content, limit] = [
    new ContentStore(store, keysIn(parts), Logger.create('silent')),
    pLimit(PARALLEL_READS),
  ];
  let bytes = 0;
  for (
    let page: ContentRow[] = [];
    (page = await sql.all(CONTENTS_AFTER, page.at(-1)?.id ?? 0)).length > 0;
  ) {
    const unread = page.filter(({ blobs }) => !blobs.some(({ key }) => reported.has(key)));
    const onRead = (length: number): void => run.progress(`Read ${formatSize((bytes += length))}`);
    const problems = await allOrFirstFailure(
      unread.map((row) => limit(() => readWhole(content, row, onRead))),
    );
    for (const [index, problem] of problems.entries())
      if (problem) yield* report(required(unread[index]?.blobs[0]).key, 'content', problem);
  }
}

/** Walks the table and the store's listing side by side. A listing is no snapshot, so what it lacks is asked for. */
async function* missingBlobs(store: BlobStore, sql: Sql, run: Run): AsyncGenerator<string> {
  const listing = store.list()[Symbol.asyncIterator]();
  const advance = async (): Promise<StoredBlob | undefined> => {
    const next = await listing.next();
    return next.done ? undefined : next.value;
  };
  let [stored, count, strays] = [await advance(), 0, 0];
  for (
    let after: string = NIL, page;
    (page = await sql.all(BLOBS_AFTER, after)).length > 0;
    after = required(page.at(-1)).key
  ) {
    for (const { key, size, sealed, inUse } of page) {
      for (; stored && stored.key < key; stored = await advance()) strays++;
      const length = sealed ? sealedSize(size) : size;
      const isListed = stored?.key === key && stored.size >= length;
      if (stored?.key === key) stored = await advance();
      if (inUse && !isListed && !(await holds(store, key, length))) yield key;
    }
    run.progress(`Checked ${(count += page.length)} blobs`);
  }
  for (; stored; stored = await advance()) strays++;
  run.state.strayBlobs = strays;
}

/** Returns what is wrong, if anything is. */
async function readWhole(
  content: ContentStore,
  { blobs, checksums }: ContentRow,
  onRead: (length: number) => void,
): Promise<string | undefined> {
  const [, algorithm = 'SHA1', wanted] = /\b(SHA1|SHA256|MD5):(\w+)/.exec(checksums ?? '') ?? [];
  const digest = createHash(algorithm);
  try {
    for await (const piece of content.read(blobs)) {
      digest.update(piece);
      onRead(piece.length);
    }
  } catch (error) {
    if (!isDamage(error)) throw error;
    return `Its content cannot be read: ${explain(error.cause)}`;
  }
  return blobs.length > 0 && wanted && wanted !== digest.digest('hex')
    ? `Its content does not match its ${algorithm}.`
    : undefined;
}

function keysIn({ database, settings }: UpdaterParts): KeySource {
  let masters: MasterKeys | undefined;
  return {
    current: () => Promise.reject(new Error('A check seals nothing')),
    async find(id) {
      const row = await database.prisma.key.findUnique({ where: { id } });
      return row ? (masters ??= masterKeysOf(settings)).unwrap(row).secret : undefined;
    },
  };
}
