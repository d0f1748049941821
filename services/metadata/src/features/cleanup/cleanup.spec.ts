import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { running } from '../../metadata.fixture.js';

const PATIENCE = { timeout: 20_000 };

it('purges a deleted tree, and keeps a blob for as long as a copy refers to it', async () => {
  const { client, database, at, put, storedKeys } = await running({ DAVIT_BLOB_GRACE_PERIOD: '1ms' });
  for (const folder of ['/a', '/a/b']) await client.makeFolder(at(folder));
  await put('/a/b/copied');
  await put('/a/b/alone');
  await client.copy({ ...at('/a/b/copied'), destination: ['copy'] });
  await client.remove(at('/a'));
  const { blobs } = await client.lookup({ ...at('/copy'), blobs: true });
  await expect.poll(storedKeys, PATIENCE).toEqual(blobs.map(({ key }) => key));
  expect(await database.prisma.node.count()).toBe(2);
  await client.remove(at('/copy'));
  await expect.poll(storedKeys, PATIENCE).toEqual([]);
});

it('keeps replaced content through its grace period', async () => {
  const { database, put, storedKeys } = await running();
  await put('/f', 'old');
  await put('/f', 'new');
  await expect.poll(() => database.prisma.content.count(), PATIENCE).toBe(1);
  await database.script(`UPDATE blobs SET unreferenced_since = unreferenced_since - interval '167 hours'`);
  await sleep(300);
  expect(await storedKeys()).toHaveLength(2);
  await database.script(`UPDATE blobs SET unreferenced_since = unreferenced_since - interval '2 hours'`);
  await expect.poll(storedKeys, PATIENCE).toHaveLength(1);
});

it.each([1, 300])(
  'collects the other blobs while %d older ones cannot be deleted, and those later',
  async (count) => {
    const { blobs, client, database, at, put, storedKeys } = await running({
      DAVIT_BLOB_GRACE_PERIOD: '1ms',
    });
    const remove = blobs.delete.bind(blobs);
    const refusing = vi
      .spyOn(blobs, 'delete')
      .mockImplementation((key) =>
        key.startsWith('bad') ? Promise.reject(new Error('On hold')) : remove(key),
      );
    await database.script(
      `INSERT INTO blobs (key, size, unreferenced_since)
     SELECT ('bad' || lpad(n::text, 29, '0'))::uuid, 1, now() - interval '1 day' FROM generate_series(1, ${count}) n`,
    );
    await put('/f');
    await client.remove(at('/f'));
    await expect.poll(storedKeys, PATIENCE).toEqual([]);
    await expect.poll(() => database.prisma.blob.count(), PATIENCE).toBe(count);
    refusing.mockRestore();
    await expect.poll(() => database.prisma.blob.count(), PATIENCE).toBe(0);
  },
);

it('puts a blob that never committed on record, which a late commit undoes', async () => {
  const { client, database, at, store } = await running();
  const blob = await store('late');
  const record = () => database.prisma.blob.findUnique({ where: { key: blob.key } });
  await database.script('UPDATE instance SET swept_at = NULL');
  await expect.poll(record, PATIENCE).toMatchObject({ unreferencedSince: expect.any(Date) });
  await client.put({ ...at('/f'), blob });
  expect(await record()).toMatchObject({ unreferencedSince: null });
});

it('never lets a file refer to a blob whose collection has begun', async () => {
  const { client, database, at, store } = await running({ DAVIT_CLEANUP_INTERVAL: '1h' });
  const blob = await store('doomed');
  const data = { condemned: true, unreferencedSince: new Date() };
  await database.prisma.blob.upsert({ where: { key: blob.key }, create: { ...blob, ...data }, update: data });
  await expect(client.put({ ...at('/f'), blob })).rejects.toMatchObject({ kind: 'unavailable' });
  await expect(client.lookup(at('/f'))).rejects.toMatchObject({ kind: 'not-found' });
});

it('frees the files of a deleted user, and takes no more', async () => {
  const { client, at, put, storedKeys } = await running({ DAVIT_BLOB_GRACE_PERIOD: '1ms' });
  await put('/f');
  await client.removeHome(at('/'));
  await expect.poll(storedKeys, PATIENCE).toEqual([]);
  await expect(client.makeFolder(at('/a'))).rejects.toMatchObject({ kind: 'forbidden' });
});
