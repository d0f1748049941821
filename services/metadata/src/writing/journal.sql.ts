import type { ChangeKind } from '@davit/contracts';
import { statement } from '@davit/database';

export interface EntryRow {
  readonly sequence: number;
  readonly kind: ChangeKind;
  readonly nodeId: number;
  readonly isFolder: boolean;
  readonly path: string;
  readonly oldPath: string;
  readonly above: number[];
  readonly oldAbove: number[];
  readonly etag: string;
  readonly size: number;
  readonly rootEtag: string;
  readonly actorKey: string;
  /** Unix milliseconds. */
  readonly time: number;
}

export const ENTRIES_AFTER = statement<[storageId: number, sequence: number, limit: number], EntryRow>(
  'entries-after',
  `SELECT sequence, kind, node_id AS "nodeId", is_folder AS "isFolder", path, old_path AS "oldPath", etag, size,
     to_json(above) AS above, to_json(old_above) AS "oldAbove", root_etag AS "rootEtag", actor_key AS "actorKey", (extract(epoch FROM at) * 1000)::bigint AS time
   FROM journal WHERE storage_id = $1 AND sequence > $2 ORDER BY sequence LIMIT $3`,
);

export const UNPUBLISHED_STORAGES = statement<[stream: string], { id: number }>(
  'unpublished-storages',
  `SELECT s.id FROM storages s JOIN journal_cursors c ON c.storage_id = s.id
   WHERE s.sequence > c.published OR (s.sequence > 0 AND c.stream <> $1)`,
);

/**
 * No row while another replica is publishing. For a stream that the cursor has not seen, `after` goes
 * back by a week, which is as long as the lost stream would have kept its events.
 */
export const TAKE_CURSOR = statement<
  [storageId: number, stream: string],
  { after: number; ownerKey: string }
>(
  'take-cursor',
  `SELECT (SELECT coalesce(owner_key::text, '') FROM storages WHERE id = $1) AS "ownerKey",
     CASE WHEN stream = $2 THEN published ELSE least(published, (
       SELECT min(sequence) - 1 FROM journal WHERE storage_id = $1 AND at > now() - interval '7 days'
     )) END AS after
   FROM journal_cursors WHERE storage_id = $1 FOR NO KEY UPDATE SKIP LOCKED`,
);

/** Needs no fsync of its own: if it is lost, the events are sent again. */
export const SAVE_CURSOR = statement<
  [storageId: number, stream: string, published: number],
  { set_config: string },
  'writes'
>(
  'save-cursor',
  `UPDATE journal_cursors SET stream = $2, published = $3 WHERE storage_id = $1
   RETURNING set_config('synchronous_commit', 'off', true)`,
);

export const JOURNAL_LAG = statement<[], { lag: number }>(
  'journal-lag',
  'SELECT coalesce(sum(s.sequence - c.published), 0)::bigint AS lag FROM storages s JOIN journal_cursors c ON c.storage_id = s.id',
);
