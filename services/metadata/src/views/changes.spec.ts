import { randomUUID } from 'node:crypto';
import { ALL_PERMISSIONS, ExternalService, ON_MOUNT, sendChange } from '@davit/contracts';
import { expect, it } from 'vitest';
import { running } from '../metadata.fixture.js';

/** A home with an empty mount at /m. */
async function withMount() {
  const service = await running();
  const { bus, database, client, caller, at } = service;
  await bus.client(ExternalService).putMountPoint({
    mountId: randomUUID(),
    audience: `key:${caller.userKey}`,
    path: ['m'],
    identity: 'test',
    permissions: ALL_PERMISSIONS,
  });
  await database.script('UPDATE nodes SET scan_status = 3 WHERE scan_status IS NOT NULL');
  const etag = async () => (await client.lookup(at('/'))).node!.etag;
  await service.put('/f');
  return { ...service, etag };
}

it('answers that a change is on a mount, and makes none of it', async () => {
  const { client, at, etag } = await withMount();
  const before = await etag();
  const answers = await Promise.all([
    sendChange((change) => client.put({ ...at('/m/a'), change })),
    sendChange((change) => client.makeFolder({ ...at('/m/a'), change })),
    sendChange((change) => client.acquireLock({ ...at('/m/a'), change })),
    sendChange((change) => client.move({ ...at('/f'), change, destination: ['m', 'f'] })),
    sendChange((change) => client.copy({ ...at('/f'), change, destination: ['m', 'f'] })),
  ]);
  expect(answers).toEqual(answers.map(() => ON_MOUNT));
  expect(await etag()).toBe(before);
});

it('gives that as an ordinary answer, also to a repeat', async () => {
  const { client, at } = await withMount();
  const request = at('/m/a');
  request.change.takesOnMount = true;
  const first = await client.makeFolder(request);
  expect([first.onMount, first.written]).toEqual([true, undefined]);
  expect(await client.makeFolder(request)).toEqual(first);
});

it('refuses first what the checks refuse', async () => {
  const { client, at } = await withMount();
  await expect(sendChange((change) => client.put({ ...at('/m/absent/a'), change }))).rejects.toMatchObject({
    kind: 'invalid-reference',
  });
});

it('refuses a sender that would take the answer for success', async () => {
  const { client, at } = await withMount();
  const refusal = { kind: 'conflict', reason: 'external' };
  await expect(client.makeFolder(at('/m/a'))).rejects.toMatchObject(refusal);
  await expect(client.move({ ...at('/f'), destination: ['m', 'f'] })).rejects.toMatchObject(refusal);
});
