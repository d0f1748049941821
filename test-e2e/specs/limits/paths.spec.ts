import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { api, fileAt } from '../api/api.fixture.js';
import { expectRefusal, statusOf } from '../dav/dav.fixture.js';
import { anonymous, newUser } from '../davit.fixture.js';
import { folderWith, mountFor, namesIn, withLocalMount } from '../mounts/mounts.fixture.js';
import { plant, share, trashOf, users } from '../sharing/sharing.fixture.js';
import { Folder, TUS_BYTES } from '../uploads/uploads.fixture.js';
import { ASKED_FOR_BODY, LONG_NAME, nest, offer } from './limits.fixture.js';

const TOO_LONG = /512 levels deep and 8192 bytes/;

it.each([
  ['too many levels', '/a'.repeat(513), /^400 .*512 levels/],
  ['too many bytes', `/${LONG_NAME}`.repeat(33), /^400 .*8192 bytes/],
  ['too long a name', `/${LONG_NAME}n`, /^400 .*255 bytes/],
])('refuses %s before the body, wherever the path is given', async (_, path, refusal) => {
  const user = await newUser();
  const [url, { path: folder }] = [user.dav.url(path), await Folder.start(user, {})];
  const declare = (method: string, to: string, more = {}) =>
    offer(user, method, to, { 'content-length': 1, ...more });
  const tus = { ...TUS_BYTES, 'upload-length': 1, 'upload-metadata': `filename ${btoa(path)}` };
  const outcomes = [
    await declare('PUT', url),
    await declare('PUT', `${url}-chunking-1-2-0`, { 'oc-chunked': 1 }),
    await declare('PUT', user.http.url(`${folder}/1`), { destination: url }),
    await declare('MKCOL', user.http.url(new Folder(user).path), { destination: url, 'content-length': 0 }),
    await declare('POST', user.dav.url('/'), tus),
  ];
  for (const method of ['PUT', 'PROPFIND', 'PROPPATCH', 'LOCK'])
    outcomes.push(await declare(method, user.dav.url('/f'), { if: `<${url}> (["etag"])` }));
  expect(outcomes).toEqual(outcomes.map(() => expect.stringMatching(refusal)));
});

it('takes chunks whose Destination is too long only because it is encoded twice', async () => {
  const user = await newUser();
  const destination = user.dav.url(`/${encodeURIComponent(encodeURIComponent('é'.repeat(100)))}`);
  const { path } = await Folder.start(user, {}, { destination });
  expect(await offer(user, 'PUT', user.http.url(`${path}/1`), { destination, 'content-length': 1 })).toBe(
    ASKED_FOR_BODY,
  );
});

it('refuses a name of very many combining marks', async () => {
  const { http } = await newUser();
  const marks = (count: number) => `a${'\u0301'.repeat(count)}${'\u0316'.repeat(count)}`;
  // To normalise this name would hold the server for minutes.
  const made = await api(http, 'POST', `/files/${(await fileAt(http, '/')).id}/folders`, {
    name: marks(250_000),
  });
  expect([made.status, made.text]).toEqual([400, expect.stringMatching(TOO_LONG)]);
});

it('copies nothing whose paths would pass the limit, also to another user', async () => {
  const [ann, bob] = await users(2);
  await bob.dav.mkcol('/S');
  await share(bob, '/S', ann);
  await ann.dav.mkcol('/d');
  // With /d, this path has exactly 8,192 bytes.
  const file = `${await nest(ann.dav, '/d', 31)}/${'f'.repeat(253)}`;
  expect(await statusOf(ann.dav.put(file, 'x'))).toBe(201);

  for (const reply of [
    await ann.dav.copy('/d', '/dd'),
    await ann.dav.copy('/d', '/S/d'),
    await ann.dav.move('/d', '/S/d'),
  ])
    expectRefusal(reply, 400, TOO_LONG);
  expect([await namesIn(ann.dav, '/'), await namesIn(bob.dav, '/S')]).toEqual([['S', 'd'], []]);
  expect(await statusOf(ann.dav.copy('/d', '/e'))).toBe(201);

  const folder = await fileAt(ann.http, file.slice(0, -254));
  const numbered = await api(
    ann.http,
    'POST',
    `/files/${folder.id}/children?onConflict=rename&name=${'f'.repeat(253)}`,
    'y',
  );
  expect([numbered.status, numbered.text]).toEqual([400, expect.stringMatching(TOO_LONG)]);
});

it('loses nothing that a move puts past the limit', async () => {
  const user = await newUser();
  const { dav } = user;
  for (const path of ['/S', '/S/d']) await dav.mkcol(path);
  const below = `${(await nest(dav, '/S/d', 31)).slice(4)}/f`;
  await dav.put(`/S/d${below}`, 'kept');
  const moved = `/S/${LONG_NAME}`;
  expect(await statusOf(dav.move('/S/d', moved))).toBe(201);
  expectRefusal(await dav.get(moved + below), 400, TOO_LONG);
  // In the public link, the file's folder is just within the limit. The zip is refused before its first byte.
  expect(await statusOf(anonymous.get(`/s/${(await share(user, '/S')).token}/download`))).toBe(400);

  expect(await statusOf(dav.delete(moved))).toBe(204);
  const [entry] = await trashOf(user);
  await api(user.http, 'POST', entry._links.restorations);
  expect(await statusOf(dav.move(moved, '/d'))).toBe(201);
  expect((await dav.get(`/d${below}`)).text).toBe('kept');
});

it.each(['copy', 'move'] as const)('makes nothing in a %s from a mount that does not fit', async (how) => {
  const [user, datadir] = [await newUser({ quota: 5 }), await folderWith({ 'd/a': 'aaa', 'd/sub/b': 'bbb' })];
  await mountFor(user, { backend: 'local', options: { datadir } });
  expectRefusal(await user.dav[how]('/M/d', '/d'), 507, /needs 6 bytes/);
  expect([await namesIn(user.dav, '/'), await readdir(join(datadir, 'd'))]).toEqual([['M'], ['a', 'sub']]);
  expect(await statusOf(user.dav[how]('/M/d/sub', '/sub'))).toBe(201);
});

it('makes nothing in a copy to or from a mount whose paths would pass the limit', async () => {
  const { dav, dir } = await withLocalMount({ 'd/a': 'a', [`d/sub/${LONG_NAME}`]: 'b' });
  const deep = await nest(dav, '', 31);
  expectRefusal(await dav.copy('/M/d', `${deep}/d`), 400, TOO_LONG);
  expect(await namesIn(dav, deep)).toEqual([]);

  await plant({ dav }, { [`/${LONG_NAME}/a`]: 'a' });
  await dav.put(`${deep}/${LONG_NAME}`, 'x');
  expectRefusal(await dav.move(`/${LONG_NAME}`, `/M/${LONG_NAME}`), 400, TOO_LONG);
  expect(await readdir(dir)).toEqual(['d']);
});
