import { describe, expect, it } from 'vitest';
import { fileAt } from '../api/api.fixture.js';
import { expectRefusal, statusOf } from '../dav/dav.fixture.js';
import { type Account, davit, newUser } from '../davit.fixture.js';
import { withLocalMount } from '../mounts/mounts.fixture.js';
import { publicDav, share } from '../sharing/sharing.fixture.js';
import { Folder, numberedChunk, Tus, TUS_BYTES } from '../uploads/uploads.fixture.js';
import { ASKED_FOR_BODY, LONG_NAME, nest, offer } from './limits.fixture.js';

const PEBIBYTE = 2 ** 50;
const NO_SPACE = /^507 .*no space left/;

type Offer = (user: Account, bytes: number) => Promise<string>;

const put = (user: Account, url: string, bytes: number, more = {}) =>
  offer(user, 'PUT', url, { 'content-length': bytes, ...more });
const streamed =
  (header: string): Offer =>
  (user, bytes) =>
    offer(user, 'PUT', user.dav.url('/f'), { 'transfer-encoding': 'chunked', [header]: bytes });

const ONE_BODY: Record<string, Offer> = {
  'a PUT': (user, bytes) => put(user, user.dav.url('/f'), bytes),
  'X-Expected-Entity-Length': streamed('x-expected-entity-length'),
  'OC-Total-Length': streamed('oc-total-length'),
  'a numbered chunk': (user, bytes) =>
    put(user, user.dav.url('/f-chunking-1-2-0'), bytes, { 'oc-chunked': 1 }),
  'a chunk in a folder': async (user, bytes) =>
    put(user, user.http.url(`${(await Folder.start(user, {})).path}/1`), bytes),
  'the API': async (user, bytes) =>
    offer(user, 'POST', user.http.url(`/api/v1/files/${(await fileAt(user.http, '/')).id}/children?name=f`), {
      'content-length': bytes,
    }),
  async 'a public link'(user, bytes) {
    await user.dav.mkcol('/S');
    const { token } = await share(user, '/S', undefined, { permissions: 15 });
    return put({ ...user, id: 'anyone', password: '' }, publicDav(token).url('/f'), bytes);
  },
};

const TOTAL: Record<string, Offer> = {
  'a numbered chunk': (user, bytes) =>
    put(user, user.dav.url('/f-chunking-1-2-0'), 1, { 'oc-chunked': 1, 'oc-total-length': bytes }),
  async 'a later numbered chunk'(user, bytes) {
    await user.dav.put('/f-chunking-1-3-0', 'x', { 'oc-chunked': 1 });
    return put(user, user.dav.url('/f-chunking-1-3-1'), 1, { 'oc-chunked': 1, 'oc-total-length': bytes });
  },
  'a chunk in a folder': async (user, bytes) =>
    put(user, user.http.url(`${(await Folder.start(user, {})).path}/1`), 1, { 'oc-total-length': bytes }),
  TUS: (user, bytes) =>
    offer(user, 'POST', user.dav.url('/'), {
      ...TUS_BYTES,
      'content-length': 1,
      'upload-length': bytes,
      'upload-metadata': `filename ${btoa('f')}`,
    }),
};

describe.each(Object.entries(ONE_BODY))('the length of %s', (_, declare) => {
  it('is held against the quota and the blob store before the body', async () => {
    const [small, unlimited] = [await newUser({ quota: 10 }), await newUser()];
    expect(await declare(small, 11)).toMatch(/^507 .*needs 11 bytes/);
    expect(await declare(small, 10)).toBe(ASKED_FOR_BODY);
    expect(await declare(unlimited, PEBIBYTE)).toMatch(davit.mode === 'embedded' ? NO_SPACE : /^413 .*5 TiB/);
  });
});

describe.each(Object.entries(TOTAL))('the total that %s declares', (_, declare) => {
  it('is held against the quota and the disk before the body', async () => {
    const [small, unlimited] = [await newUser({ quota: 10 }), await newUser()];
    expect(await declare(small, 11)).toMatch(/^507 .*needs 11 bytes/);
    expect(await declare(small, 10)).toBe(ASKED_FOR_BODY);
    // S3 limits each chunk, and not the file.
    expect(await declare(unlimited, PEBIBYTE)).toMatch(davit.mode === 'embedded' ? NO_SPACE : ASKED_FOR_BODY);
  });
});

it('keeps no small chunk whose total is past the quota', async () => {
  const user = await newUser({ quota: 10 });
  const folder = await Folder.start(user, {});
  expectRefusal(await folder.put('1', 'x', { 'oc-total-length': 11 }), 507, /quota/);
  expect((await user.http.list(folder.path)).children).toEqual([]);
});

it.runIf(davit.mode === 'embedded')('starts no upload folder that the disk cannot hold', async () => {
  const user = await newUser();
  const { path } = new Folder(user);
  expectRefusal(await user.http.mkcol(path, { 'oc-total-length': PEBIBYTE }), 507, /no space left/);
  expect(await statusOf(user.http.mkcol(path))).toBe(201);
});

it('refuses too many numbered chunks at the first', async () => {
  const user = await newUser();
  const first = (count: number) =>
    put(user, user.dav.url(`/f-chunking-1-${count}-0`), 1, { 'oc-chunked': 1 });
  expect(await first(100_001)).toMatch(/^413 .*at most 100000 chunks/);
  expect(await first(100_000)).toBe(ASKED_FOR_BODY);
});

it('refuses a TUS body unread when its room has gone since the start', async () => {
  const user = await newUser({ quota: 10 });
  const { path } = await Tus.start(user, 'f', 8);
  await user.dav.put('/other', '12345');
  const headers = { ...TUS_BYTES, 'upload-offset': 0, 'content-length': 8 };
  expect(await offer(user, 'PATCH', user.http.url(path), headers)).toMatch(/^507 .*needs 8 bytes/);
});

it('checks the quota before it reads the chunks for their checksum', async () => {
  const user = await newUser({ quota: 10 });
  const folder = await Folder.start(user, { 1: 'abc', 2: 'def' });
  await user.dav.put('/other', '12345');
  // Reading them would show that this checksum is wrong.
  expectRefusal(await folder.finish({ 'oc-checksum': `SHA1:${'0'.repeat(40)}` }), 507, /needs 6 bytes/);
});

it('takes the rest of an upload that exactly fills the quota', async () => {
  const { dav } = await newUser({ quota: 6 });
  for (const index of [0, 1])
    expect(await statusOf(numberedChunk(dav, index, 'abc', { 'oc-total-length': 6 }))).toBe(201);
  expect((await dav.get('/f')).text).toBe('abcabc');
});

it('does not ask for the body of a file that a mount refuses', async () => {
  const { user, dav } = await withLocalMount({ keep: 'x' }, { hide: ['*.tmp'] });
  expect(await put(user, dav.url('/M/f.tmp'), 2_000_000)).toMatch(/^400 .*hides such names/);
  // Linux takes paths of 4,096 bytes. The temporary name fits there, and the file's own does not.
  const deep = await nest(dav, '/M', 15);
  expect(await put(user, dav.url(`${deep}/${LONG_NAME}`), 2_000_000)).toMatch(/^400 .*too long/);
  expect(await put(user, dav.url('/M/f'), 2_000_000)).toBe(ASKED_FOR_BODY);
});

it.each([
  ['PROPFIND', '/remote.php/webdav/', 2 ** 20],
  ['PROPPATCH', '/remote.php/webdav/', 2 ** 20],
  ['LOCK', '/remote.php/webdav/f', 2 ** 20],
  ['REPORT', '/remote.php/webdav/', 2 ** 20],
  ['SEARCH', '/remote.php/dav', 2 ** 20],
  ['POST', '/api/v1/shares', 2 ** 20],
  ['POST', '/ocs/v2.php/apps/files_sharing/api/v1/shares', 2 ** 16],
])('refuses a body past the limit of %s %s unread', async (method, path, limit) => {
  const user = await newUser();
  const declare = (bytes: number) =>
    offer(user, method, user.http.url(path), { 'content-length': bytes, 'ocs-apirequest': 'true' });
  expect(await declare(limit + 1)).toContain(`at most ${limit} bytes`);
  expect(await declare(limit)).toBe(ASKED_FOR_BODY);
});
