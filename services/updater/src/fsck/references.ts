import { CONTENT_IS_UNUSED, type Sql, statement } from '@davit/database';
import type { Damage } from './damage.js';

const IN_USE = '(b.content_id IS NOT NULL OR EXISTS (SELECT FROM chunks WHERE blob_key = b.key))';

const MISMARKED_BLOBS = statement<[], { key: string; inUse: boolean; nodeId: number | null }>(
  'mismarked-blobs',
  `SELECT key, unreferenced_since IS NOT NULL AS "inUse", (SELECT min(id) FROM nodes WHERE content_id = b.content_id) AS "nodeId"
   FROM blobs b WHERE ${IN_USE} = (unreferenced_since IS NOT NULL)`,
);

const MARK_RIGHTLY = statement<[key: string]>(
  'mark-blob-rightly',
  `UPDATE blobs b SET condemned = false, unreferenced_since = CASE WHEN NOT ${IN_USE} THEN now() END WHERE key = $1`,
);

const LEAKED_CONTENTS = statement<[], { id: number }>(
  'leaked-contents',
  `SELECT id FROM contents c WHERE ${CONTENT_IS_UNUSED} AND NOT EXISTS (SELECT FROM released_contents WHERE content_id = c.id)`,
);

const RELEASE_CONTENT = statement<[id: number]>(
  'release-content',
  'INSERT INTO released_contents (content_id) VALUES ($1)',
);

/** Whether exactly what nothing refers to is on its way to being deleted. A repair only starts a grace period. */
export async function* checkReferences(sql: Sql): AsyncGenerator<Damage> {
  for (const { key, inUse, nodeId } of await sql.all(MISMARKED_BLOBS)) {
    const problem = inUse
      ? `The blob ${key} is in use, and would be deleted.`
      : 'Nothing refers to it, and it would be kept for ever.';
    yield {
      kind: inUse ? 'endangered' : 'unreferenced',
      at: nodeId ?? `blob ${key}`,
      problem,
      repair: () => sql.run(MARK_RIGHTLY, key),
    };
  }
  for (const { id } of await sql.all(LEAKED_CONTENTS))
    yield {
      kind: 'unreferenced',
      at: `content ${id}`,
      problem: 'No file has it, and it would be kept for ever.',
      repair: () => sql.run(RELEASE_CONTENT, id),
    };
}
