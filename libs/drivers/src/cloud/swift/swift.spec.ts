import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { needs, startSwift, type TestSwift } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { Options } from '../../backend.js';
import { cloudConformance, expectFaults, get, MIB, namesIn, opened, put } from '../cloud.fixture.js';
import { segmentSize } from './large-objects.js';
import { SWIFT } from './swift.js';

it('fits 48 GiB into 1,000 segments, and 125 GiB if the size is known', () => {
  const room = (size?: number) =>
    Array.from({ length: 1000 }, (_, at) => segmentSize(at, size)).reduce((a, b) => a + b);
  expect(room()).toBeGreaterThan(48 * 2 ** 30);
  expect(room(125 * 2 ** 30)).toBe(125 * 2 ** 30);
});

describe.runIf(needs('swift'))('Swift', () => {
  let server: TestSwift;
  beforeAll(async () => void (server = await startSwift()));
  afterAll(() => server.stop());

  cloudConformance(SWIFT, () => server, { secret: 'token', address: 'host' });

  async function open(more: Options = {}) {
    const options = await server.emptyRoot();
    const home = `${options.root!.split('/')[0]}_segments`;
    const segments = async () =>
      (await (await server.request(home)).text()).split('\n').filter(Boolean).length;
    return { driver: opened(SWIFT, { ...options, ...more }), root: options.root!, home, segments };
  }

  it('refuses a stated length past 125 GiB, and stores nothing', async () => {
    const { driver } = await open();
    const writing = driver.write(['f'], Readable.from([Buffer.from('x')]), { size: 125 * 2 ** 30 + 1 });
    await expect(writing).rejects.toMatchObject({ kind: 'too-large' });
    expect(await namesIn(driver)).toEqual([]);
  });

  it('takes a missing container for a fault', async () => {
    await expectFaults((await open({ root: 'absent' })).driver, 'the container does not exist');
  });

  it('logs in through Keystone, and again when the token has expired', async () => {
    const { driver } = await open(server.keystone);
    await put(driver, ['f'], 'one');
    await server.expireTokens();
    await put(driver, ['g'], 'two');
    expect(await namesIn(driver)).toEqual(['f', 'g']);
    await expectFaults((await open({ ...server.keystone, token: 'wrong' })).driver, 'the login was refused');
    await expectFaults((await open({ ...server.keystone, region: 'third' })).driver, 'no object store');
  });

  it('goes to a storage host only once it has learned it', async () => {
    const options = {
      ...(await server.emptyRoot()),
      ...server.keystone,
      host: server.keystone.host!.replace('127.0.0.1', 'localhost'),
    };
    await expectFaults(opened(SWIFT, options), 'storage_host');
    const learned = { ...options, ...(await SWIFT.learn!(options)) };
    expect([SWIFT.hosts!(learned), await opened(SWIFT, learned).list([])]).toEqual([
      ['localhost', '127.0.0.1'],
      [],
    ]);
  });

  it('keeps exactly the segments that its large files need', async () => {
    const [{ driver, segments }, bytes] = [await open(), randomBytes(9 * MIB)];
    await put(driver, ['a'], randomBytes(17 * MIB));
    await put(driver, ['a'], bytes);
    expect([await driver.list([]), await segments()]).toEqual([[await driver.stat(['a'])], 2]);
    await driver.copy!(['a'], ['b ü']);
    await driver.copy!(['a'], ['c']);
    await driver.move(['b ü'], ['c']);
    await driver.remove(['a'], false);
    expect([await driver.list([]), await segments()]).toEqual([[await driver.stat(['c'])], 2]);
    expect((await get(driver, ['c'])).equals(bytes)).toBe(true);
    await put(driver, ['c'], 'small');
    async function* failing() {
      yield bytes;
      throw new Error('The client went away');
    }
    await expect(driver.write(['c'], failing(), {})).rejects.toThrow('went away');
    expect(await segments()).toBe(0);
  });

  it('lists several pages, whether they end in a file or a folder', async () => {
    const { driver, root } = await open();
    // "-" sorts before the slash, and "0" right after it.
    const keys = Array.from({ length: 40 }, (_, at) =>
      ['-', '/a', '/b', '0'].map((end) => `ü+ ${at + 10}${end}`),
    ).flat();
    for (const key of keys) await server.request(`${root}/${key}`, { method: 'PUT', body: 'x' });
    expect(await namesIn(driver)).toEqual([...new Set(keys.map((key) => key.replace(/\/.$/, '')))].sort());
  });

  it('leaves nothing out of a listing because it answers 404', async () => {
    const { driver, root } = await open();
    await put(driver, ['empty'], '');
    await server.request(`${root}/folder`, {
      method: 'PUT',
      headers: { 'content-type': 'application/directory' },
    });
    const entries = await driver.list([]);
    expect(entries).toHaveLength(2);
    expect(await server.withoutObjects(() => driver.list([]))).toEqual(entries);
  });

  it('does not take a large object of unknown size for an empty file', async () => {
    const { driver, root, home } = await open();
    await server.request(home, { method: 'PUT' });
    for (let at = 0; at < 51; at++) await server.request(`${home}/long/${at}`, { method: 'PUT', body: 'x' });
    for (const name of ['long', 'none'])
      await server.request(`${root}/${name}`, {
        method: 'PUT',
        headers: { 'x-object-manifest': `${home}/${name}/` },
      });
    expect(await namesIn(driver)).toEqual(['long!', 'none']);
  });

  it('understands what other clients store, and deletes no file that a manifest names', async () => {
    const { driver, root, home } = await open();
    const store = (path: string, body = '', headers = {}) =>
      server.request(path, { method: 'PUT', body, headers });
    await store(home);
    await store(`${home}/dynamic/1`, 'segment');
    await store(`${root}/dynamic`, '', { 'x-object-manifest': `${home}/dynamic/` });
    await store(`${root}/folder`, '', { 'content-type': 'application/directory' });
    await store(`${root}/plain`, 'plain');
    await store(`${root}/static?multipart-manifest=put`, JSON.stringify([{ path: `/${root}/plain` }]));
    const entries = await driver.list([]);
    expect(entries).toEqual(await Promise.all(entries.map(({ name }) => driver.stat([name]))));
    expect(await driver.list(['folder'])).toEqual([]);
    await driver.move(['dynamic'], ['moved']);
    await driver.remove(['folder'], true);
    await driver.remove(['static'], false);
    expect([await namesIn(driver), String(await get(driver, ['moved']))]).toEqual([
      ['moved', 'plain'],
      'segment',
    ]);
  });
});
