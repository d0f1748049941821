/** Queues the folders that `folders` selects as `id` and `deep`. */
export function enqueue(folders: string): string {
  return `INSERT INTO scan_queue AS q (node_id, storage_id, deep)
    SELECT n.id, n.storage_id, bool_or(wanted.deep) FROM (${folders}) wanted, LATERAL (SELECT * FROM nodes WHERE id = wanted.id LIMIT 1) n
    WHERE n.scan_status IS NOT NULL GROUP BY n.id, n.storage_id ORDER BY n.id
    ON CONFLICT (node_id) DO UPDATE SET deep = q.deep OR excluded.deep, requests = q.requests + 1, retry_at = now(), problem = ''`;
}
