import { Handles, type Response } from '@davit/bus';
import {
  BlobsService,
  type ListBlobsRequest,
  type MoveBlobsRequest,
  type ReplaceBlobRequest,
  required,
} from '@davit/contracts';
import { Database, statement } from '@davit/database';
import { Controller } from '@nestjs/common';
import { NIL } from 'uuid';
import type { BlobRow } from '../../tree/tree.sql.js';
import { BlobMover } from './blob-mover.js';

const rpc = BlobsService.method;

const COUNT = statement<[], { plainBytes: number; sealedBytes: number; unreferencedPlainBytes: number }>(
  'count-blobs',
  `SELECT coalesce(sum(size) FILTER (WHERE NOT sealed AND unreferenced_since IS NULL), 0)::bigint AS "plainBytes",
     coalesce(sum(size) FILTER (WHERE sealed AND unreferenced_since IS NULL), 0)::bigint AS "sealedBytes",
     coalesce(sum(size) FILTER (WHERE NOT sealed AND unreferenced_since IS NOT NULL), 0)::bigint AS "unreferencedPlainBytes"
   FROM blobs`,
);

const LIST = statement<
  [sealed: boolean, after: string, limit: number],
  BlobRow & { ownerKey: string | null }
>(
  'list-blobs',
  `SELECT key, size, sealed, (
     SELECT owner_key FROM storages WHERE id = (SELECT storage_id FROM nodes WHERE content_id = b.content_id LIMIT 1)
   ) AS "ownerKey"
   FROM blobs b WHERE sealed = $1 AND key > $2 AND content_id IS NOT NULL ORDER BY key LIMIT $3`,
);

/** A repeat finds the old blob unreferenced and the new one on record, and changes nothing. */
const REPLACE = statement<[oldKey: string, key: string, size: number, sealed: boolean]>(
  'replace-blob',
  `WITH old AS (SELECT content_id, position FROM blobs WHERE key = $1 AND size = $3 AND content_id IS NOT NULL FOR UPDATE),
   released AS (
     UPDATE blobs SET content_id = NULL, position = NULL, unreferenced_since = now() WHERE key = $1 AND EXISTS (SELECT FROM old)
   )
   INSERT INTO blobs (key, size, sealed, content_id, position, unreferenced_since)
   SELECT $2, $3, $4, old.content_id, old.position, CASE WHEN old.content_id IS NULL THEN now() END FROM (SELECT) one LEFT JOIN old ON true
   ON CONFLICT (key) DO UPDATE
   SET size = $3, sealed = $4, content_id = excluded.content_id, position = excluded.position, unreferenced_since = NULL
   WHERE excluded.content_id IS NOT NULL`,
);

@Controller()
export class BlobsController {
  constructor(
    private readonly database: Database,
    private readonly mover: BlobMover,
  ) {}

  @Handles(rpc.moveBlobs)
  move({ start }: MoveBlobsRequest): Response<typeof rpc.moveBlobs> {
    return this.mover.progress(start);
  }

  @Handles(rpc.countBlobs)
  count(): Response<typeof rpc.countBlobs> {
    return this.database.one(COUNT);
  }

  @Handles(rpc.listBlobs)
  async list({ sealed, after, limit }: ListBlobsRequest): Response<typeof rpc.listBlobs> {
    const rows = await this.database.all(LIST, sealed, after || NIL, limit);
    return { entries: rows.map(({ ownerKey, ...blob }) => ({ blob, ownerKey: ownerKey ?? '' })) };
  }

  @Handles(rpc.replaceBlob)
  async replace({ key, replacement }: ReplaceBlobRequest): Response<typeof rpc.replaceBlob> {
    const blob = required(replacement);
    await this.database.run(REPLACE, key, blob.key, blob.size, blob.sealed);
    return {};
  }
}
