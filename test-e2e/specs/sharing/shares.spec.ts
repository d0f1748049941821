import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { allPages, api, fileAt } from '../api/api.fixture.js';
import { entryAt, lock, properties, statusOf } from '../dav/dav.fixture.js';
import { admin, davit, newUser, startDavit } from '../davit.fixture.js';
import { namesIn, soon, withLocalMount } from '../mounts/mounts.fixture.js';
import { ocs } from '../ocs/ocs.fixture.js';
import { forThisTest } from '../sandbox.fixture.js';
import { openPush } from '../sign-in/push.fixture.js';
import { Folder } from '../uploads/uploads.fixture.js';
import { groupOf, plant, publicDav, share, SHARES, tryShare, users } from './sharing.fixture.js';

it("shows a change in every recipient's root ETag, push and feed, with the owner's ids", async () => {
  const [ann, bob, cy] = await users(3);
  await plant(ann, { '/private/S/deep/f': 'x' });
  const push = await openPush(davit.urls[1], bob);
  await share(ann, '/private/S', await groupOf(ann, bob, cy));
  await soon(() => namesIn(bob.other, '/')).toEqual(['S']);
  await soon(() => namesIn(cy.dav, '/')).toEqual(['S']);
  const direct = await openPush(davit.urls[1], bob);
  const [roots, feed] = [
    () => Promise.all([ann, bob, cy].map(({ other }) => entryAt(other, '/'))),
    (await api(bob.http, 'GET', '/changes')).json,
  ];
  const before = await roots();
  await ann.dav.put('/private/unshared', 'x');
  expect((await roots()).slice(1)).toEqual(before.slice(1));

  await cy.dav.put('/S/deep/f', 'edited');
  for (const [index, { etag }] of (await roots()).entries()) expect(etag).not.toBe(before[index]!.etag);
  await expect.poll(() => direct.heard).toContain('notify_file');
  await expect.poll(() => push.heard).toContain('notify_file');
  expect((await api(bob.http, 'GET', feed._links.next)).json._embedded.changes).toMatchObject([
    { kind: 'written', path: '/S/deep/f' },
  ]);
  const { id, etag } = await entryAt(ann.dav, '/private/S/deep/f');
  expect(await entryAt(bob.dav, '/S/deep/f')).toMatchObject({ id, etag, permissions: 'SRGDNVW' });
  expect(
    await properties(bob.dav, '/S', [
      'oc:owner-id',
      'oc:owner-display-name',
      'nc:mount-type',
      'nc:is-mount-root',
    ]),
  ).toEqual({
    'oc:owner-id': ann.id,
    'oc:owner-display-name': ann.id,
    'nc:mount-type': 'shared',
    'nc:is-mount-root': 'true',
  });
  expect(await properties(ann.dav, '/private/S', ['oc:share-types'])).toEqual({ 'oc:share-types': '1' });
  expect(await namesIn(ann.dav, '/')).toEqual(['private']);
});

it('is gone at once when it ends, and brings no earlier ETag back', async () => {
  const [ann, bob] = await users(2);
  await plant(ann, { '/S/sub/f': 'x' });
  const seen = [(await entryAt(bob.dav, '/')).etag];
  const look = async (...paths: string[]) => {
    for (const path of paths) seen.push((await entryAt(bob.other, path)).etag);
  };
  const { id } = await share(ann, '/S', bob);
  await look('/', '/S/sub');
  for (const permissions of ['1', '31']) {
    await ocs(ann.http, 'PUT', `${SHARES}/${id}`, { permissions });
    await look('/', '/S/sub');
  }
  await ocs(ann.http, 'DELETE', `${SHARES}/${id}`);
  expect([await statusOf(bob.other.get('/S/sub/f')), await statusOf(bob.other.put('/S/g', 'x'))]).toEqual([
    404, 409,
  ]);
  await look('/');
  expect(new Set(seen).size).toBe(seen.length);
});

it('numbers a name that is taken, and lets a recipient rename and leave without touching the original', async () => {
  const [ann, bob, cy] = await users(3);
  await plant(ann, { '/S/f': 'ann', '/doc.txt': 'doc' });
  await plant(bob, { '/S/f': 'bob', '/in/keep': 'x' });
  await share(ann, '/S', await groupOf(bob, cy), { permissions: 1 });
  const ofFile = await share(ann, '/doc.txt', bob);
  await soon(() => namesIn(bob.dav, '/')).toEqual(['S', 'S (2)', 'doc.txt', 'in']);
  const { id } = await entryAt(ann.dav, '/S');
  expect((await bob.dav.move('/S (2)', '/in/theirs')).headers['oc-fileid']).toBe(id);
  await ann.dav.move('/S', '/Renamed');
  expect((await bob.dav.get('/in/theirs/f')).text).toBe('ann');
  expect((await ocs(bob.http, 'GET', `${SHARES}?shared_with_me=true`)).data).toMatchObject([
    { path: '/in/theirs', uid_owner: ann.id, can_edit: false },
    { path: '/doc.txt', permissions: 19 },
  ]);

  await bob.dav.delete('/in');
  expect(await namesIn(bob.dav, '/')).toEqual(['Renamed', 'S', 'doc.txt']);
  expect(await statusOf(bob.dav.put('/doc.txt', 'edited'))).toBe(204);
  for (const path of ['/Renamed', '/doc.txt']) expect(await statusOf(bob.dav.delete(path))).toBe(204);
  expect([await namesIn(bob.other, '/'), await namesIn(cy.dav, '/'), await namesIn(ann.dav, '/')]).toEqual([
    ['S'],
    ['Renamed'],
    ['Renamed', 'doc.txt'],
  ]);
  expect((await ocs(ann.http, 'GET', `${SHARES}/${ofFile.id}`)).status).toBe(404);
  expect((await ann.dav.get('/doc.txt')).text).toBe('edited');
});

it('never lets a reshare give more than its maker has, then or later', async () => {
  const [ann, bob, cy, di] = await users(4);
  await plant(ann, { '/S/a/f': 'x', '/S/b/f': 'x' });
  const first = await share(ann, '/S', bob, { permissions: 19, expireDate: '2099-01-01' });
  expect((await tryShare(bob, '/S/a', cy, { permissions: 31 })).status).toBe(403);
  expect((await tryShare(bob, '/S/a', undefined, { publicUpload: 'true' })).status).toBe(403);
  const second = await share(bob, '/S/a', cy);
  expect(second).toMatchObject({
    permissions: 19,
    uid_owner: bob.id,
    uid_file_owner: ann.id,
    expiration: '2099-01-01 00:00:00',
  });
  const link = await share(cy, '/a');
  await share(bob, '/S/b', di, { permissions: 1 });
  expect((await tryShare(di, '/b', cy)).status).toBe(403);
  for (const by of [ann, bob, cy])
    expect((await ocs(by.http, 'PUT', `${SHARES}/${second.id}`, { permissions: '31' })).status).toBe(403);
  expect((await ocs(ann.http, 'GET', `${SHARES}?path=/S&subfiles=true&reshares=true`)).data).toHaveLength(3);

  await ann.dav.move('/S/b', '/b');
  expect(await namesIn(di.dav, '/')).toEqual([]);
  await ocs(ann.http, 'PUT', `${SHARES}/${first.id}`, { permissions: '17' });
  expect([await statusOf(cy.dav.put('/a/f', 'y')), await statusOf(publicDav(link.token).get('/f'))]).toEqual([
    403, 200,
  ]);
  await ocs(ann.http, 'PUT', `${SHARES}/${first.id}`, { permissions: '1' });
  expect([await namesIn(cy.dav, '/'), await statusOf(publicDav(link.token).get('/f'))]).toEqual([[], 404]);
});

it('ends with its expiry, a membership, its group or its owner', async () => {
  const [ann, bob, cy] = await users(3);
  await plant(ann, { '/expiring/f': 'x', '/left/f': 'x', '/dissolved/f': 'x', '/last/f': 'x' });
  const [left, dissolved] = [await groupOf(bob), await groupOf(bob)];
  expect((await tryShare(ann, '/last', bob, { expireDate: '2020-01-01' })).status).toBe(400);
  const [expiring, link] = [await share(ann, '/expiring', bob), await share(ann, '/last')];
  for (const [path, whom] of [
    ['/left', left],
    ['/dissolved', dissolved],
    ['/last', bob],
  ] as const)
    await share(ann, path, whom);
  await soon(() => namesIn(bob.dav, '/')).toHaveLength(4);
  await share(bob, '/left', cy);

  await api(ann.http, 'PUT', `/shares/${expiring.id}`, {
    expires: new Date(Date.now() + 2000).toISOString(),
  });
  await api(admin.http, 'PUT', `/groups/${left}`, { _links: { members: [] } });
  await api(admin.http, 'DELETE', `/groups/${dissolved}`);
  await api(admin.http, 'POST', '/groups', {
    id: dissolved,
    _links: { members: [{ href: `/api/v1/users/${bob.id}` }] },
  });
  await soon(() => namesIn(bob.dav, '/')).toEqual(['last']);
  expect(await namesIn(cy.dav, '/')).toEqual([]);
  await api(admin.http, 'DELETE', `/users/${ann.id}`);
  await soon(() => namesIn(bob.dav, '/')).toEqual([]);
  expect(await statusOf(publicDav(link.token).get('/f'))).toBe(404);
});

it("holds locks across a share, and counts writes against the owner's quota", async () => {
  const [ann, bob] = [await newUser({ quota: 10 }), await newUser({ quota: 3 })];
  await plant(ann, { '/S/f': 'x' });
  await share(ann, '/S', bob);
  const { held, token } = await lock(bob.dav, '/S/f');
  expect([await statusOf(ann.other.put('/S/f', 'y', held)), await statusOf(ann.dav.delete('/S'))]).toEqual([
    423, 423,
  ]);
  await bob.dav.put('/own', 'abc');
  expect(await statusOf(bob.dav.move('/own', '/S/f', { if: `<${bob.dav.url('/S/f')}> (${token})` }))).toBe(
    204,
  );
  expect([
    await statusOf(bob.dav.put('/S/g', '1234567')),
    await statusOf(bob.dav.put('/S/h', 'x')),
    await statusOf(bob.dav.move('/S/g', '/g')),
  ]).toEqual([201, 507, 507]);
  expect(await properties(bob.dav, '/S', ['d:quota-available-bytes'])).toEqual({
    'd:quota-available-bytes': '0',
  });
  expect(await properties(bob.dav, '/', ['d:quota-used-bytes'])).toEqual({ 'd:quota-used-bytes': '0' });
});

it('keeps ids and versions in a move into and out of a share, and takes an upload in chunks there', async () => {
  const [ann, bob] = await users(2);
  await plant(ann, { '/S/keep': 'x' });
  await plant(bob, { '/d/e/f': 'old' });
  await share(ann, '/S', bob);
  await bob.dav.put('/d/e/f', 'new');
  const { id, etag, fileId } = await entryAt(bob.dav, '/d/e/f');
  expect(await statusOf(bob.dav.move('/d', '/S/d'))).toBe(201);
  expect(await entryAt(ann.dav, '/S/d/e/f')).toMatchObject({ id, etag });
  expect(await allPages(ann.http, `/files/${fileId}/versions`, 'versions')).toHaveLength(1);
  expect(await statusOf(bob.dav.copy('/S/d', '/copy'))).toBe(201);
  const folder = await Folder.start(bob, { 1: 'ab', 2: 'cd' });
  expect(await statusOf(bob.http.move(`${folder.path}/.file`, '/remote.php/webdav/S/chunked'))).toBe(201);
  expect([(await entryAt(ann.dav, '/')).size, (await bob.dav.get('/copy/e/f')).text]).toEqual([8, 'new']);
});

it("hides the owner's own links from a recipient", async () => {
  const [ann, bob, cy] = await users(3);
  await plant(cy, { '/secret/f': 'x' });
  await plant(ann, { '/S/f': 'x' });
  await share(cy, '/secret', ann, { permissions: 1 });
  await share(ann, '/S', bob);
  const feed = (await api(bob.http, 'GET', '/changes')).json;
  expect(await statusOf(ann.dav.move('/secret', '/S/secret'))).toBe(201);
  expect([await namesIn(bob.dav, '/S'), await statusOf(bob.dav.get('/S/secret/f'))]).toEqual([['f'], 403]);
  await bob.dav.copy('/S', '/copy');
  expect(await namesIn(bob.dav, '/copy')).toEqual(['f']);
  expect(
    (await api(bob.http, 'GET', feed._links.next)).text + (await api(bob.http, 'GET', '/search')).text,
  ).not.toContain('secret');
});

it('shares a folder on a mount only while the mount allows it', async () => {
  const [{ user, mount, at }, bob] = [await withLocalMount({ 'd/f': 'outside' }), await newUser()];
  expect(await tryShare(user, '/M/d', bob)).toMatchObject({
    status: 403,
    message: expect.stringContaining('not marked as shareable'),
  });
  await api(admin.http, 'PUT', mount._links.self, { shareable: true });
  await share(user, '/M/d', bob);
  const link = await share(user, '/M/d');
  expect([(await publicDav(link.token).get('/f')).text, await statusOf(bob.dav.put('/d/g', 'bob'))]).toEqual([
    'outside',
    201,
  ]);
  expect(await readFile(at('d/g'), 'utf8')).toBe('bob');
  await share(user, '/M/d/f', bob);
  expect(await statusOf(bob.dav.put('/f', 'through a share of the file'))).toBe(204);
  await api(admin.http, 'PUT', mount._links.self, { readOnly: true });
  expect(await statusOf(bob.dav.put('/d/g', 'again'))).toBe(403);
  await api(admin.http, 'PUT', mount._links.self, { shareable: false });
  expect(await namesIn(bob.dav, '/')).toEqual([]);
});

it('tells a recipient nothing from before the share, and gives the wider of two rights by id', async () => {
  const [ann, bob] = await users(2);
  await plant(ann, { '/first/f': 'x', '/S/sub/f': 'x' });
  await share(ann, '/first', bob);
  const feed = (await api(bob.http, 'GET', '/changes')).json;
  await plant(ann, { '/S/secret': 'x' });
  await ann.dav.delete('/S/secret');
  await share(ann, '/S', bob);
  await share(ann, '/S/sub', bob, { permissions: 1 });
  expect((await api(bob.http, 'GET', feed._links.next)).text).not.toContain('secret');
  expect((await api(bob.http, 'PUT', (await fileAt(bob.http, '/sub/f'))._links.content, 'new')).status).toBe(
    200,
  );
});

it('recovers when a folder leaves the home with a link whose target has been purged', async () => {
  const server = await forThisTest(
    startDavit('embedded', { DAVIT_CLEANUP_INTERVAL: '50ms', DAVIT_TRASH_RETENTION: 'off' }),
  );
  const [ann, bob, cy] = [await server.newUser(), await server.newUser(), await server.newUser()];
  await plant(bob, { '/X/f': 'x' });
  await plant(ann, { '/F/sub/keep': 'x' });
  await share(bob, '/X', ann);
  await ann.dav.move('/X', '/F/sub/X');
  await share(ann, '/F', cy);
  const { token } = await share(ann, '/F/sub', undefined, { permissions: 4 });
  expect(await statusOf(server.anonymous.put(`/public.php/dav/files/${token}/X`, 'dropped'))).toBe(201);
  await bob.dav.delete('/X');
  await sleep(1000);
  expect(await statusOf(cy.dav.move('/F/sub', '/sub'))).toBe(201);
  expect([await namesIn(ann.dav, '/F'), await namesIn(cy.dav, '/sub')]).toEqual([[], ['X (2)', 'keep']]);
});
