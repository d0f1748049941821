import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { running } from '../../metadata.fixture.js';

const PATIENCE = { timeout: 20_000 };
const KEEPING = {
  DAVIT_TRASH_RETENTION: '30d',
  DAVIT_VERSION_RETENTION: '180d',
  DAVIT_BLOB_GRACE_PERIOD: '1ms',
};

it('thins versions by their age, and frees their blobs', async () => {
  const { database, put, storedKeys } = await running(KEEPING);
  // Before this midnight, or for the last two before now.
  const ages = ['200 days', '5 days - 1 hour', '5 days - 2 hours', '4 days - 1 hour'].map(
    (age) => `date_trunc('day', now(), 'UTC') - interval '${age}'`,
  );
  const times = [...ages, `now() - interval '2 seconds'`, `now() - interval '1 second'`];
  for (let size = 1; size <= times.length + 1; size++) await put('/f', 'x'.repeat(size));
  await database.script(
    `UPDATE versions SET replaced_at = (ARRAY[${times.join()}])[size], review_at = now()`,
  );
  await expect.poll(storedKeys, PATIENCE).toHaveLength(5);
  expect(
    (await database.prisma.version.findMany({ orderBy: { id: 'asc' } })).map(({ size }) => Number(size)),
  ).toEqual([3, 4, 5, 6]);
});

it('keeps the trash for its time, and then frees it with its versions', async () => {
  const { client, database, at, put, storedKeys } = await running(KEEPING);
  await put('/f', 'old');
  await put('/f', 'new');
  await client.remove(at('/f'));
  await database.script(`UPDATE detached SET purge_at = purge_at - interval '29 days'`);
  await sleep(300);
  expect(await storedKeys()).toHaveLength(2);
  await database.script(`UPDATE detached SET purge_at = purge_at - interval '2 days'`);
  await expect.poll(storedKeys, PATIENCE).toEqual([]);
});
