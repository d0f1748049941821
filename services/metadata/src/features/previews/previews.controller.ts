import { Handles, type Response } from '@davit/bus';
import {
  type FindPreviewRequest,
  type GetContentRequest,
  PreviewRecordsService,
  required,
  type SavePreviewRequest,
} from '@davit/contracts';
import { Database, statement } from '@davit/database';
import { Controller } from '@nestjs/common';
import { type BlobRow, BLOBS_OF_CONTENT } from '../../tree/tree.sql.js';

const rpc = PreviewRecordsService.method;
const VARIANTS_OF_SOURCE = 32;
const OF_SOURCE = '(source_id = $1 OR node_id = $2)';

const FIND_PREVIEW = statement<
  [contentId: number, nodeId: number, variant: string],
  BlobRow & { mediaType: string }
>(
  'find-preview',
  `SELECT b.key, b.size, b.sealed, media_type AS "mediaType" FROM previews p, LATERAL (SELECT * FROM blobs WHERE content_id = p.content_id LIMIT 1) b
   WHERE ${OF_SOURCE} AND variant = $3`,
);

/** A repeat finds the blob in use, and changes nothing. */
const SAVE_PREVIEW = statement<
  [
    contentId: number,
    nodeId: number,
    variant: string,
    mediaType: string,
    key: string,
    size: number,
    sealed: boolean,
  ]
>(
  'save-preview',
  `WITH content AS (
     INSERT INTO contents (size) SELECT $6 WHERE NOT EXISTS (SELECT FROM blobs WHERE key = $5 AND content_id IS NOT NULL) RETURNING id
   ), blob AS (
     INSERT INTO blobs (key, size, sealed, content_id, position) SELECT $5, $6, $7, id, 0 FROM content
     ON CONFLICT (key) DO UPDATE SET size = $6, sealed = $7, content_id = excluded.content_id, position = 0, unreferenced_since = NULL
   ), evicted AS (
     UPDATE previews SET source_id = NULL, node_id = NULL
     WHERE id = ANY (ARRAY(SELECT id FROM previews WHERE ${OF_SOURCE} ORDER BY id + 0 DESC OFFSET ${VARIANTS_OF_SOURCE - 1}))
   )
   INSERT INTO previews (source_id, node_id, variant, media_type, content_id)
   SELECT (SELECT id FROM contents WHERE id = $1), (SELECT id FROM nodes WHERE id = $2), $3, $4, id FROM content`,
);

export const DROP_SOURCELESS_PREVIEWS = statement<[limit: number]>(
  'drop-sourceless-previews',
  `WITH dropped AS (
     DELETE FROM previews WHERE id = ANY (ARRAY(SELECT id FROM previews WHERE source_id IS NULL AND node_id IS NULL LIMIT $1 FOR UPDATE SKIP LOCKED))
     RETURNING content_id
   ) INSERT INTO released_contents (content_id) TABLE dropped`,
);

const CONTENT_OF_NODE = statement<[nodeId: number], { contentId: number; ownerKey: string }>(
  'content-of-node',
  `SELECT content_id AS "contentId", (SELECT owner_key FROM storages WHERE id = storage_id) AS "ownerKey" FROM nodes WHERE id = $1 AND content_id + 0 > 0`,
);

@Controller()
export class PreviewsController {
  constructor(private readonly database: Database) {}

  @Handles(rpc.findPreview)
  async find({ key }: FindPreviewRequest): Response<typeof rpc.findPreview> {
    const { contentId, nodeId, variant } = required(key);
    const row = await this.database.first(FIND_PREVIEW, contentId, nodeId, variant);
    return { preview: row && { blob: row, mediaType: row.mediaType } };
  }

  @Handles(rpc.savePreview)
  async save({ key, preview }: SavePreviewRequest): Response<typeof rpc.savePreview> {
    const [{ contentId, nodeId, variant }, blob] = [required(key), required(preview?.blob)];
    await this.database.run(
      SAVE_PREVIEW,
      contentId,
      nodeId,
      variant,
      required(preview).mediaType,
      blob.key,
      blob.size,
      blob.sealed,
    );
    return {};
  }

  @Handles(rpc.getContent)
  async content({ nodeId }: GetContentRequest): Response<typeof rpc.getContent> {
    const row = await this.database.first(CONTENT_OF_NODE, nodeId);
    return row ? { ...row, blobs: await this.database.all(BLOBS_OF_CONTENT, row.contentId) } : {};
  }
}
