import type { Finding } from '@davit/api';
import { statement } from '@davit/database';
import { ownStore, type UpdaterParts } from '../parts.js';
import type { Run } from '../runs.js';
import { checkBlobs } from './blobs.js';
import type { FsckOptions } from './damage.js';
import { checkReferences } from './references.js';
import { checkTrees } from './trees.js';

const MAX_FINDINGS = 1000;

/** Stops at a cycle. */
const PATH_OF = statement<[nodeId: number], { path: string }>(
  'path-of-node',
  `WITH RECURSIVE climb AS (
     SELECT id, parent_id, name, storage_id, 0 AS depth FROM nodes WHERE id = $1
     UNION ALL
     SELECT n.id, n.parent_id, n.name, n.storage_id, depth + 1 FROM climb JOIN nodes n ON n.id = climb.parent_id
   ) CYCLE id SET repeats USING trail
   SELECT coalesce(u.id, 'storage ' || s.id) || ':' || CASE WHEN bool_or(climb.id = s.root_id) THEN '' ELSE '(not in the tree)' END
     || '/' || coalesce(string_agg(climb.name, '/' ORDER BY depth DESC) FILTER (WHERE climb.id <> s.root_id AND NOT repeats), '') AS path
   FROM climb, storages s LEFT JOIN users u ON u.key = s.owner_key
   WHERE s.id = (SELECT storage_id FROM climb WHERE depth = 0) GROUP BY u.id, s.id`,
);

/** Runs beside the server: each finding comes from one snapshot, and each repair takes the writer's lock. */
export async function fsck(parts: UpdaterParts, run: Run, options: FsckOptions): Promise<void> {
  const store = await ownStore(parts);
  const state = Object.assign(run.state, { damage: 0, findings: new Array<Finding>() });
  await parts.database.session(async (session) => {
    for (const found of [
      checkTrees(session, run),
      checkReferences(session),
      checkBlobs(parts, store, session, run, options),
    ]) {
      for await (const { kind, problem, at, repair } of found) {
        const path = typeof at === 'string' ? at : ((await session.first(PATH_OF, at))?.path ?? `node ${at}`);
        const repaired = Boolean(options.repair && repair);
        if (repaired) await repair?.();
        else state.damage++;
        if (state.findings.length < MAX_FINDINGS) state.findings.push({ kind, path, problem, repaired });
      }
    }
  });
  await run.say(state.damage === 0 ? 'No damage is left.' : `Damage was found in ${state.damage} places.`);
}
