import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

const RETRY_MS = 200;
const HEARTBEAT_MS = 2000;
/** A pooler may not notice for hours that a client's machine has died, so PostgreSQL waits for signs of life. */
const SILENCE = '30s';

async function waitUntil(isGranted: () => Promise<boolean>, onWait?: () => void): Promise<void> {
  for (let tries = 0; !(await isGranted()); await sleep(RETRY_MS)) if (tries++ === 0) onWait?.();
}

/** With no parameter, since a statement that has some keeps its snapshot for as long as the transaction is idle. */
async function tryLock(client: pg.ClientBase, how: string, name: string): Promise<boolean> {
  const { rows } = await client.query<{ granted: boolean }>(
    `SELECT ${how}(hashtext(${pg.escapeLiteral(name)})) AS granted`,
  );
  return rows[0]?.granted === true;
}

/** Waits for an advisory lock that lasts as long as the connection. */
export function lockForSession(client: pg.ClientBase, name: string, onWait?: () => void): Promise<void> {
  return waitUntil(() => tryLock(client, 'pg_try_advisory_lock', name), onWait);
}

/**
 * Holds the same lock through a pooler, where only a transaction keeps its server connection. `client` can do
 * nothing else meanwhile. `onLost` is called if the lock ends before `work` does.
 */
export async function whileLockedInTransaction<T>(
  client: pg.ClientBase,
  name: string,
  work: () => Promise<T>,
  { onWait, onLost }: { onWait?: (() => void) | undefined; onLost: (cause: unknown) => void },
): Promise<T> {
  await waitUntil(async () => {
    await client.query(
      `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '${SILENCE}'`,
    );
    if (await tryLock(client, 'pg_try_advisory_xact_lock', name)) return true;
    await client.query('ROLLBACK');
    return false;
  }, onWait);

  const ended = new AbortController();
  client.on('error', onLost);
  const heartbeat = (async () => {
    while (await sleep(HEARTBEAT_MS, true, { signal: ended.signal }).catch(() => false))
      await client.query('SELECT');
  })().catch(onLost);
  try {
    return await work();
  } finally {
    ended.abort();
    await heartbeat;
    client.off('error', onLost);
    await client.query('ROLLBACK').catch(() => undefined);
  }
}
