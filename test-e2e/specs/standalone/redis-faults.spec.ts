import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { freePort, needs, startRedis, type TestRedis } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { accountOn, type Deployment, startDavit } from '../../src/index.js';
import { statusOf } from '../dav/dav.fixture.js';

const patiently = { timeout: 30_000 };

describe.runIf(needs('redis'))('while Redis fails', () => {
  let redis: TestRedis;
  let davit: Deployment;
  beforeAll(async () => {
    redis = await startRedis();
    davit = await startDavit('embedded', { DAVIT_REDIS_URL: redis.url });
  });
  afterAll(async () => {
    await davit?.stop();
    await redis?.stop();
  });
  const failing = () => davit.processes[0].metric('davit_cache_failing');
  const demote = async () => redis.call('REPLICAOF', '127.0.0.1', await freePort());

  it.each([
    ['a replica', demote],
    ['without scripts', () => redis.call('ACL', 'SETUSER', 'default', '-@scripting')],
    ['down', () => redis.kill()],
  ])('the 11th wrong password gets 429, and a metric shows it: %s', async (_, fail) => {
    const { id } = await davit.newUser();
    await expect.poll(failing, patiently).toBe(0);
    const statuses: number[] = [];
    for (let n = 0; n < 11; n++) {
      if (n === 4) await fail();
      statuses.push(await statusOf(accountOn(davit, { id, password: randomUUID() }).dav.get('/')));
    }
    expect(statuses).toEqual([...Array<number>(10).fill(401), 429]);
    expect(await failing()).toBe(1);
    await redis.restart();
    await expect.poll(failing, patiently).toBe(0);
  });

  it('a ticket for push that cannot be used up is answered with "try later", not taken or called wrong', async () => {
    const ticket = (await davit.admin.http.request('POST', '/push/pre_auth')).text;
    await demote();
    const socket = new WebSocket(`${davit.urls[0].replace('http', 'ws')}/push/ws`);
    await once(socket, 'open');
    socket.send('');
    socket.send(ticket);
    const [first] = await Promise.race([once(socket, 'close'), once(socket, 'message')]);
    socket.terminate();
    expect(String(first)).toBe('1013');
  });
});
