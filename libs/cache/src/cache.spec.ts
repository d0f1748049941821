import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { Logger } from '@davit/telemetry';
import {
  freePort,
  needs,
  startRedis,
  startRedisCluster,
  startRedisWithSentinel,
  type TestRedis,
} from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { type Cache, MemoryCache, RedisCache } from './index.js';

const MINUTE = 60_000;
const patiently = { timeout: 40_000 };

function conformance(open: () => Cache) {
  it('sets, replaces and deletes', async () => {
    const [cache, key] = [open(), randomUUID()];
    expect(await cache.get(key)).toBeUndefined();
    for (const value of ['grüße 🌍', '']) {
      await cache.set(key, value, MINUTE);
      expect(await cache.get(key)).toBe(value);
    }
    await cache.delete(key);
    expect(await cache.get(key)).toBeUndefined();
  });

  it.each([0, 20.5])('forgets a value after a lifetime of %d ms', async (lifetime) => {
    const [cache, key] = [open(), randomUUID()];
    await cache.set(key, 'old', MINUTE);
    await cache.set(key, 'new', lifetime);
    await sleep(50);
    expect(await cache.get(key)).toBeUndefined();
    expect(await cache.add(key, 'next', MINUTE)).toBe(true);
  });

  it('lets one of many add a key', async () => {
    const [cache, key] = [open(), randomUUID()];
    const added = await Promise.all(['0', '1', '2'].map((value) => cache.add(key, value, MINUTE)));
    expect(added.filter(Boolean)).toHaveLength(1);
    expect(await cache.get(key)).toBe(String(added.indexOf(true)));
  });

  it('gives a value to one of many who take it', async () => {
    const [cache, key] = [open(), randomUUID()];
    await cache.set(key, 'value', MINUTE);
    expect((await Promise.all([key, key, key].map((each) => cache.take(each)))).join('')).toBe('value');
    expect(await cache.get(key)).toBeUndefined();
  });

  it('counts exactly, for a lifetime that runs from the first increment', async () => {
    const [cache, key] = [open(), randomUUID()];
    const counts = await Promise.all([300, MINUTE, MINUTE].map((ms) => cache.increment(key, ms)));
    expect(counts).toEqual([1, 2, 3]);
    await sleep(350);
    expect(await cache.increment(key, MINUTE)).toBe(1);
  });
}

describe('MemoryCache', () => {
  conformance(() => new MemoryCache());

  it('drops the oldest values when it is full', async () => {
    const cache = new MemoryCache(10_000);
    for (let n = 0; n < 100; n++) await cache.set(`key ${n}`, 'x'.repeat(500), MINUTE);
    expect(await cache.get('key 0')).toBeUndefined();
    expect(await cache.get('key 99')).toHaveLength(500);
  });
});

function open(url: string, log = Logger.create('silent')) {
  const cache = new RedisCache(url, log);
  onTestFinished(() => cache.close());
  return cache;
}

/** Waits until a count that one raises is seen by the other. */
async function expectShared(one: Cache, other: Cache) {
  const counts = async (key = randomUUID()) => [
    await one.increment(key, MINUTE),
    await other.increment(key, MINUTE),
    one.failing || other.failing,
  ];
  await expect.poll(() => counts(), patiently).toEqual([1, 2, false]);
}

describe.runIf(needs('redis'))('RedisCache', () => {
  let redis: TestRedis;
  beforeAll(async () => void (redis = await startRedis()));
  afterAll(() => redis.stop());

  async function twoReplicas() {
    const caches = [open(redis.url), open(redis.url)] as const;
    await expectShared(...caches);
    return caches;
  }
  const demote = async () => redis.call('REPLICAOF', '127.0.0.1', await freePort());
  const promote = () => redis.call('REPLICAOF', 'NO', 'ONE');

  conformance(() => open(redis.url));

  it('shares values between replicas, and sees a count that another has ended', async () => {
    const [one, other] = await twoReplicas();
    await one.set('shared', 'value', MINUTE);
    expect(await other.get('shared')).toBe('value');
    await one.increment('ended', MINUTE);
    await other.delete('ended');
    expect([await one.get('ended'), await one.increment('ended', MINUTE)]).toEqual([undefined, 1]);
  });

  describe('when Redis was never there', () => {
    let port: number;
    beforeAll(async () => void (port = await freePort()));
    conformance(() => open(`redis://127.0.0.1:${port}`));
  });

  it('logs a wrong password once, without repeating it', async () => {
    const lines: string[] = [];
    const log = Logger.create('info', { write: (line) => void lines.push(line) });
    const cache = open(redis.url.replace(/:[\w-]+@/, ':not-the-secret@'), log);
    expect([await cache.increment('count', MINUTE), await cache.increment('count', MINUTE)]).toEqual([1, 2]);
    expect(lines).toEqual([expect.stringContaining('WRONGPASS')]);
    expect(lines.join()).not.toContain('not-the-secret');
  });

  it.each([
    ['down', () => redis.kill(), () => redis.restart()],
    ['frozen', () => redis.signal('SIGSTOP'), () => redis.signal('SIGCONT')],
    ['a replica', demote, promote],
    [
      'without scripts',
      () => redis.call('ACL', 'SETUSER', 'default', '-@scripting'),
      () => redis.call('ACL', 'SETUSER', 'default', '+@all'),
    ],
    [
      'full',
      () => redis.call('CONFIG', 'SET', 'maxmemory', 1),
      () => redis.call('CONFIG', 'SET', 'maxmemory', 0),
    ],
  ])('goes on counting while Redis is %s, and recovers', async (state, fail, recover) => {
    const [[cache, other], key] = [await twoReplicas(), randomUUID()];
    await cache.increment(key, MINUTE);
    await cache.set(state, 'before', MINUTE);
    await fail();
    try {
      expect([await cache.increment(key, MINUTE), await cache.increment(key, MINUTE)]).toEqual([2, 3]);
      await cache.set(state, 'meanwhile', MINUTE);
      expect([await cache.get(key), await cache.get(state), cache.failing]).toEqual(['3', 'meanwhile', true]);
    } finally {
      await recover();
    }
    await expectShared(cache, other);
    expect(await cache.increment(key, MINUTE)).toBeGreaterThan(2);
    await other.set(state, 'after', MINUTE);
    expect(await cache.get(state)).toBe('after');
  });

  it('needs no more rights than the manual names', async () => {
    const manual = await readFile(new URL('../../../docs/nats-and-redis.md', import.meta.url), 'utf8');
    await redis.call('ACL', .../^ACL (.*)$/m.exec(manual)![1]!.split(' '));
    const url = `redis://davit:PASSWORD@127.0.0.1:${redis.port}/1`;
    const cache = open(url);
    await expectShared(cache, open(url));
    await cache.set('ticket', 'value', MINUTE);
    expect(await open(url).take('ticket')).toBe('value');
  });

  it('lets nobody take a value that Redis cannot remove', async () => {
    const [one, other] = await twoReplicas();
    await one.set('ticket', 'value', MINUTE);
    await demote();
    const taken = [await one.take('ticket'), await other.take('ticket')];
    await promote();
    expect(taken).toEqual([undefined, undefined]);
  });

  it('connects anew when its server has become a replica', async () => {
    const [cache] = await twoReplicas();
    const newest = async () =>
      String(await redis.call('CLIENT', 'LIST')).match(/(?<=^id=)\d+(?=.* cmd=(?!client))/gm) ?? [];
    const before = await newest();
    await demote();
    await cache.set('key', 'value', MINUTE);
    await promote();
    await expect.poll(() => cache.failing, patiently).toBe(false);
    expect((await newest()).filter((id) => !before.includes(id))).not.toEqual([]);
  });
});

describe.runIf(needs('redis'))('RedisCache on a cluster', () => {
  let cluster: Awaited<ReturnType<typeof startRedisCluster>>;
  beforeAll(async () => void (cluster = await startRedisCluster()));
  afterAll(() => cluster.stop());
  const keys = () => Array.from({ length: 30 }, () => randomUUID());
  const countAll = (cache: Cache, all: string[]) =>
    Promise.all(all.map((key) => cache.increment(key, MINUTE))).then((counts) => [...new Set(counts)]);

  it('shares the keys of every node, whichever node it is given', async () => {
    const [one, other] = [open(cluster.nodes[0].url), open(cluster.nodes[1].url)];
    const counts = async (all = keys()) => [await countAll(one, all), await countAll(other, all)];
    await expect.poll(() => counts(), patiently).toEqual([[1], [2]]);
    await one.set('ticket', 'value', MINUTE);
    expect([await other.take('ticket'), await one.take('ticket')]).toEqual(['value', undefined]);
  });

  it('goes on counting while a node is frozen, and recovers', async () => {
    const [cache, all] = [open(cluster.nodes[0].url), keys()];
    await expect.poll(() => countAll(cache, keys()).then(() => cache.failing), patiently).toBe(false);
    expect(await countAll(cache, all)).toEqual([1]);
    cluster.nodes[2].signal('SIGSTOP');
    expect([await countAll(cache, all), await countAll(cache, all), cache.failing]).toEqual([[2], [3], true]);
    cluster.nodes[2].signal('SIGCONT');
    await expectShared(cache, open(cluster.nodes[2].url));
  });
});

describe.runIf(needs('redis'))('RedisCache with Sentinel', () => {
  it('follows a failover, past a Sentinel that is down', async () => {
    const { url, primary, stop } = await startRedisWithSentinel();
    onTestFinished(stop);
    const both = url.replace('sentinels=', `sentinels=127.0.0.1:${await freePort()},`);
    const caches = [open(both), open(url)] as const;
    await expectShared(...caches);
    await primary.kill();
    await expectShared(...caches);
  });

  it.each(['', 'a:b', 'a:70000', 'a,,b', 'secret@a'])('refuses the Sentinels %j', (list) => {
    expect(() => open(`redis://:secret@name?sentinels=${list}`)).toThrow(
      /^In a DAVIT_REDIS_URL for Sentinel, "sentinels" must be a list such as a:26379,b:26379.$/,
    );
  });
});
