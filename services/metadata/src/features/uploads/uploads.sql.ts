import { statement } from '@davit/database';
import type { Path } from '@davit/paths';
import type { BlobRow } from '../../tree/tree.sql.js';

export interface UploadRow {
  readonly id: number;
  readonly totalSize: number | null;
  readonly target: string[];
  readonly notes: Record<string, string>;
  readonly revision: string;
  readonly chunkCount: number;
  readonly received: number;
  /** Unix seconds. */
  readonly expires: number;
  readonly expired: boolean;
  readonly finished: Uint8Array | null;
}

const SELECT_UPLOAD = `SELECT id, total_size AS "totalSize", target, notes, revision, chunk_count AS "chunkCount", received,
  extract(epoch FROM expires_at)::bigint AS expires, expires_at <= now() AS expired, finished
  FROM uploads WHERE storage_id = $1 AND key = $2`;

export const UPLOAD = statement<[storageId: number, key: string], UploadRow>('upload', SELECT_UPLOAD);

/** The row lock keeps the expiry job away, which does not lock storages. */
export const LOCK_UPLOAD = statement<[storageId: number, key: string], UploadRow>(
  'lock-upload',
  `${SELECT_UPLOAD} FOR UPDATE`,
);

export const UNFINISHED = statement<[storageId: number], { count: number; bytes: number }>(
  'unfinished-uploads',
  `SELECT count(*), coalesce(sum(received), 0)::bigint AS bytes
   FROM uploads WHERE storage_id = $1 AND finished IS NULL AND expires_at > now()`,
);

export interface ChunkRow extends BlobRow {
  readonly name: string;
  readonly checksums: string;
}

const SELECT_CHUNKS = `SELECT c.name, b.key, b.size, b.sealed, c.checksums
  FROM chunks c, LATERAL (SELECT * FROM blobs WHERE key = c.blob_key LIMIT 1) b WHERE c.upload_id = $1`;

export const CHUNKS = statement<[uploadId: number], ChunkRow>('chunks', SELECT_CHUNKS);
export const CHUNK = statement<[uploadId: number, name: string], ChunkRow>(
  'chunk',
  `${SELECT_CHUNKS} AND c.name = $2`,
);

export const INSERT_UPLOAD = statement<
  [storageId: number, key: string, totalSize: number | null, target: Path, notes: string, lifetimeMs: number]
>(
  'insert-upload',
  `INSERT INTO uploads (storage_id, key, total_size, target, notes, revision, expires_at)
   VALUES ($1, $2, $3, $4, $5, gen_random_uuid(), now() + $6 * interval '1 millisecond')`,
);

export const SAVE_CHUNK = statement<
  [
    uploadId: number,
    name: string,
    blobKey: string,
    size: number,
    checksums: string,
    notes: string,
    lifetimeMs: number,
    sealed: boolean,
  ]
>(
  'save-chunk',
  `WITH replaced AS (
     UPDATE blobs SET unreferenced_since = now()
     WHERE key = (SELECT blob_key FROM chunks WHERE upload_id = $1 AND name = $2) RETURNING size
   ), blob AS (
     INSERT INTO blobs (key, size, sealed) VALUES ($3, $4, $8)
     ON CONFLICT (key) DO UPDATE SET size = $4, sealed = $8, unreferenced_since = NULL
   ), chunk AS (
     INSERT INTO chunks (upload_id, name, blob_key, checksums) VALUES ($1, $2, $3, $5)
     ON CONFLICT (upload_id, name) DO UPDATE SET blob_key = excluded.blob_key, checksums = excluded.checksums
   )
   UPDATE uploads SET revision = gen_random_uuid(), notes = notes || $6, expires_at = now() + $7 * interval '1 millisecond',
     chunk_count = chunk_count + 1 - (SELECT count(*) FROM replaced),
     received = received + $4 - coalesce((SELECT size FROM replaced), 0)
   WHERE id = $1`,
);

/** Hands the chunks' blobs to a content, in the order of `blobKeys`. */
export const FINISH_UPLOAD = statement<
  [
    uploadId: number,
    contentId: number | null,
    blobKeys: string[],
    target: Path,
    written: Uint8Array,
    rememberMs: number,
  ]
>(
  'finish-upload',
  `WITH joined AS (
     UPDATE blobs SET content_id = $2, position = part.position - 1
     FROM unnest($3::uuid[]) WITH ORDINALITY AS part(key, position) WHERE blobs.key = part.key
   ), emptied AS (
     DELETE FROM chunks WHERE upload_id = $1 RETURNING blob_key
   ), unused AS (
     UPDATE blobs SET unreferenced_since = now() WHERE key = ANY (ARRAY(SELECT blob_key FROM emptied)) AND key <> ALL ($3)
   )
   UPDATE uploads SET target = $4, finished = $5, expires_at = now() + $6 * interval '1 millisecond' WHERE id = $1`,
);

/** The rows must be locked. */
export const DISCARD_UPLOADS = statement<[uploadIds: number[]]>(
  'discard-uploads',
  `WITH dropped AS (DELETE FROM chunks WHERE upload_id = ANY ($1) RETURNING blob_key),
   released AS (UPDATE blobs SET unreferenced_since = now() WHERE key = ANY (ARRAY(SELECT blob_key FROM dropped)))
   DELETE FROM uploads WHERE id = ANY ($1)`,
);
