import { NEW_ETAG_SQL, type Session, statement } from '@davit/database';
import type { Run } from '../runs.js';
import type { Damage } from './damage.js';

interface Found {
  readonly id: number;
  readonly storageId: number;
}

const CHILDREN_SIZE = '(SELECT coalesce(sum(size), 0)::bigint FROM nodes WHERE parent_id = n.id)';

/** Tops that nothing knows of, and children of a file or of another storage's folder. */
const ORPHANS = statement<[], Found>(
  'orphans',
  `SELECT n.id, n.storage_id AS "storageId" FROM nodes n LEFT JOIN nodes parent ON parent.id = n.parent_id
   WHERE CASE WHEN n.parent_id IS NULL
     THEN NOT EXISTS (SELECT FROM storages WHERE id = n.storage_id AND root_id = n.id) AND NOT EXISTS (SELECT FROM detached WHERE node_id = n.id)
     ELSE parent.id IS NULL OR NOT parent.is_folder OR parent.is_link OR parent.storage_id <> n.storage_id END`,
);

/** The lowest id of each cycle. */
const CYCLES = statement<[], Found>(
  'cycles',
  `WITH RECURSIVE reached AS (
     SELECT id FROM nodes WHERE parent_id IS NULL AND is_folder
     UNION ALL SELECT n.id FROM reached JOIN nodes n ON n.parent_id = reached.id AND n.is_folder
   ), climb AS (
     SELECT id AS start, storage_id, parent_id AS id FROM nodes n WHERE is_folder AND NOT EXISTS (SELECT FROM reached WHERE id = n.id)
     UNION SELECT start, climb.storage_id, n.parent_id FROM climb JOIN nodes n USING (id)
   )
   SELECT start AS id, storage_id AS "storageId" FROM climb GROUP BY 1, 2 HAVING min(id) = start`,
);

/** A subtree that is being purged does not keep its size up. */
const FOLDER_SIZES = statement<[], Found & { size: number; wanted: number }>(
  'folder-sizes',
  `SELECT n.id, n.storage_id AS "storageId", n.size, coalesce(below.size, 0) AS wanted
   FROM nodes n LEFT JOIN (SELECT parent_id, sum(size)::bigint AS size FROM nodes GROUP BY 1) below ON below.parent_id = n.id
   WHERE n.is_folder AND n.size <> coalesce(below.size, 0) AND NOT EXISTS (SELECT FROM detached WHERE node_id = n.id AND purge_at <= now())`,
);

const FILE_SIZES = statement<[], Found & { size: number; wanted: number; whole: boolean | null }>(
  'file-sizes',
  `SELECT n.id, n.storage_id AS "storageId", n.size, coalesce(parts.size, 0) AS wanted, c.size = parts.size AS whole
   FROM nodes n LEFT JOIN contents c ON c.id = n.content_id
   LEFT JOIN (SELECT content_id, sum(size)::bigint AS size FROM blobs GROUP BY 1) parts ON parts.content_id = c.id
   WHERE NOT n.is_folder AND n.size <> coalesce(parts.size, 0) AND NOT EXISTS (SELECT FROM external_storages WHERE storage_id = n.storage_id)`,
);

const LOCK_STORAGE = statement<[storageId: number]>(
  'lock-for-repair',
  'SELECT FROM storages WHERE id = $1 FOR NO KEY UPDATE',
);

const ADOPT = statement<[id: number]>(
  'adopt-lost',
  `UPDATE nodes n SET parent_id = s.root_id, name = 'lost+found ' || n.id || ' ' || left(n.name, 50) FROM storages s WHERE n.id = $1 AND s.id = n.storage_id`,
);

const RESIZE = statement<[id: number], { parentId: number | null }, 'writes'>(
  'resize-node',
  `UPDATE nodes n SET etag = ${NEW_ETAG_SQL}, size = CASE WHEN is_folder THEN ${CHILDREN_SIZE} ELSE coalesce((SELECT size FROM contents WHERE id = n.content_id), size) END
   WHERE id = $1 RETURNING parent_id AS "parentId"`,
);

/** A gap in the journal makes the change feed's readers start over, which is how they learn of the repair. */
const SKIP_SEQUENCE = statement<[storageId: number]>(
  'skip-sequence',
  `WITH s AS (UPDATE storages SET sequence = sequence + 1 WHERE id = $1 RETURNING sequence)
   UPDATE journal_cursors SET published = s.sequence FROM s WHERE storage_id = $1 AND published = s.sequence - 1`,
);

export async function* checkTrees(session: Session, run: Run): AsyncGenerator<Damage> {
  const mend =
    ({ id, storageId }: Found, isLost: boolean) =>
    (): Promise<void> =>
      session.atomically(async () => {
        await session.run(LOCK_STORAGE, storageId);
        if (isLost) await session.run(ADOPT, id);
        const seen = new Set<number>();
        for (
          let next: number | null | undefined = id;
          next && !seen.has(next);
          next = (await session.first(RESIZE, next))?.parentId
        )
          seen.add(next);
        await session.run(SKIP_SEQUENCE, storageId);
      });

  run.progress('Checking the trees');
  for (const row of await session.all(ORPHANS))
    yield { kind: 'orphan', at: row.id, problem: 'No folder holds it.', repair: mend(row, true) };
  for (const row of await session.all(CYCLES))
    yield { kind: 'cycle', at: row.id, problem: 'It lies within itself.', repair: mend(row, true) };
  run.progress('Checking the sizes');
  for (const row of await session.all(FILE_SIZES))
    yield {
      kind: 'size',
      at: row.id,
      problem: `Its size is ${row.size}, and its blobs have ${row.wanted} bytes.`,
      repair: row.whole ? mend(row, false) : undefined,
    };
  for (const row of await session.all(FOLDER_SIZES))
    yield {
      kind: 'size',
      at: row.id,
      problem: `Its size is ${row.size}, and it holds ${row.wanted} bytes.`,
      repair: mend(row, false),
    };
}
