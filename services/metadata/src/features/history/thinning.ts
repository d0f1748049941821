import { Database, statement } from '@davit/database';
import { Injectable } from '@nestjs/common';
import { Owners } from '../../views/owners.js';
import { Retention, TIERS } from '../../writing/retention.js';

const TIER_ROWS = `(VALUES ${TIERS.map(({ age, period }) => `(interval '${age}', interval '${period}')`).join()}) tier(age, period)`;

const THIN_VERSIONS = statement<[retentionSeconds: number, limit: number], { count: number }, 'writes'>(
  'thin-versions',
  `WITH taken AS (
     SELECT id, node_id, replaced_at, replaced_at + make_interval(secs => $1) AS ends_at FROM versions WHERE id = ANY (
       ARRAY(SELECT id FROM versions WHERE review_at <= now() LIMIT $2) || ARRAY(SELECT id FROM versions WHERE node_id IS NULL LIMIT $2)
     ) FOR UPDATE SKIP LOCKED
   ), judged AS (
     SELECT id, node_id IS NULL OR ends_at <= now() OR EXISTS (
         SELECT FROM versions later WHERE later.node_id = t.node_id AND later.id > t.id
           AND date_bin(period, later.replaced_at, 'epoch') = date_bin(period, t.replaced_at, 'epoch')
       ) AS goes,
       least(ends_at, (SELECT min(replaced_at + age) FROM ${TIER_ROWS} WHERE replaced_at + age > now())) AS next
     FROM taken t LEFT JOIN LATERAL (SELECT max(period) AS period FROM ${TIER_ROWS} WHERE replaced_at + age <= now()) reached ON true
   ), kept AS (
     UPDATE versions v SET review_at = next FROM judged WHERE v.id = judged.id AND NOT goes
   ), dropped AS (
     DELETE FROM versions WHERE id = ANY (ARRAY(SELECT id FROM judged WHERE goes)) RETURNING content_id
   ), released AS (INSERT INTO released_contents (content_id) TABLE dropped)
   SELECT count(*) FROM taken`,
);

const OWNER = statement<[storageId: number], { key: string | null }>(
  'owner-of-storage',
  'SELECT owner_key AS key FROM storages WHERE id = $1',
);

/** The newest entry always stays, however large it is. */
const SHRINK = statement<[storageId: number, bytes: number]>(
  'shrink-history',
  `WITH history AS (
     SELECT node_id AS id, true AS trashed, detached_at AS at, (SELECT size FROM nodes WHERE id = node_id) FROM detached WHERE storage_id = $1 AND trash_id IS NOT NULL
     UNION ALL SELECT id, false, replaced_at, size FROM versions WHERE storage_id = $1
   ), excess AS (
     SELECT * FROM (SELECT id, trashed, sum(size) OVER newer AS total, row_number() OVER newer FROM history WINDOW newer AS (ORDER BY at DESC, id DESC)) summed
     WHERE total > $2 AND row_number > 1
   ), purged AS (
     UPDATE detached SET trash_id = NULL, purge_at = now() WHERE node_id = ANY (ARRAY(SELECT id FROM excess WHERE trashed))
   ), dropped AS (
     DELETE FROM versions WHERE id = ANY (ARRAY(SELECT id FROM excess WHERE NOT trashed)) RETURNING content_id
   )
   INSERT INTO released_contents (content_id) TABLE dropped`,
);

/** The past never counts against a quota, and together may be as large as the quota again. */
@Injectable()
export class Thinning {
  constructor(
    private readonly database: Database,
    private readonly owners: Owners,
    private readonly retention: Retention,
  ) {}

  /** One small step. Returns how much it did. */
  async thin(limit: number): Promise<number> {
    const { count } = await this.database.one(THIN_VERSIONS, this.retention.versionSeconds, limit);
    for (const storageId of this.retention.takeGrown()) {
      const { key } = await this.database.one(OWNER, storageId);
      const quota = key === null ? undefined : await this.owners.quotaOf(key);
      if (quota !== undefined) await this.database.run(SHRINK, storageId, quota);
    }
    return count;
  }
}
