import { randomBytes } from 'node:crypto';
import { mkdir, readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { type Access, writeLocal } from '../../../src/index.js';
import { allPages, api } from '../../api/api.fixture.js';
import {
  entryAt,
  lock,
  patched,
  properties,
  putExpectingContinue,
  sha1,
  unlock,
} from '../../dav/dav.fixture.js';
import { testSandbox } from '../../sandbox.fixture.js';
import { Tus } from '../../uploads/uploads.fixture.js';
import { addMount, answered, finishChunks, scan, uploadChunks } from './requests.fixture.js';

/** The gateway asks metadata before it reads a body of more than 1 MiB. */
const LARGE = randomBytes(600_000).toString('hex');

/** A folder in the home, and a mount. */
const PLACES = ['/home', '/mount'] as const;

type Files = Record<string, string>;

/** Long texts are compared by their checksum, so that a failure stays readable. */
const brief = (text: string) => (text.length > 100 ? sha1(text) : text);

async function userWithMount({ admin, newUser }: Access, quota?: number) {
  const [user, dir] = [await newUser({ quota }), testSandbox().path('mounted')];
  const { dav } = user;
  // A mount that has become empty is taken for one that is not mounted.
  await mkdir(join(dir, 'keep'), { recursive: true });
  await addMount(admin, user, { mountPoint: '/mount', backend: 'local', options: { datadir: dir } });
  await answered(201, dav.mkcol('/home'));

  async function filesUnder(folder: string, prefix = ''): Promise<Files> {
    const files: Files = {};
    const { self, children } = await dav.list(folder);
    expect(self.size, folder).toBe(children.reduce((bytes, { size }) => bytes + size, 0));
    for (const { name, isFolder } of children) {
      if (isFolder) Object.assign(files, await filesUnder(`${folder}/${name}`, `${prefix}${name}/`));
      else files[prefix + name] = brief((await answered(200, dav.get(`${folder}/${name}`))).text);
    }
    return files;
  }

  async function filesOnDisk(): Promise<Files> {
    const files: Files = {};
    for (const path of await readdir(dir, { recursive: true }))
      if ((await stat(join(dir, path))).isFile())
        files[path] = brief(await readFile(join(dir, path), 'utf8'));
    return files;
  }

  /** The place has exactly these files and the sum of their sizes. So has the mount's backend. */
  async function expectFiles(place: string, files: Files) {
    const expected = Object.fromEntries(Object.entries(files).map(([path, text]) => [path, brief(text)]));
    expect(await filesUnder(place)).toEqual(expected);
    if (place === '/mount') await expect.poll(filesOnDisk, { timeout: 20_000 }).toEqual(expected);
  }

  return { user, dav, dir, expectFiles };
}

/** Defines a test for each kind of change, as a new user of the gateway that `access` leads to. */
export function testChanges(access: () => Access) {
  describe.each(PLACES)('in %s', (place) => {
    const at = (path: string) => `${place}/${path}`;

    it('takes small, large, chunked and resumable uploads', async () => {
      const { user, dav, expectFiles } = await userWithMount(access());
      const first = await answered(201, dav.put(at('small'), 'first'));
      const [file, root] = [await entryAt(dav, at('small')), await entryAt(dav, '/')];
      const second = await answered(204, dav.put(at('small'), 'second', { 'if-match': first.headers.etag }));
      expect(await entryAt(dav, at('small'))).toMatchObject({ id: file.id, etag: second.headers.etag });
      expect((await entryAt(dav, '/')).etag).not.toBe(root.etag);

      await answered(201, dav.put(at('empty'), ''));
      await answered(201, dav.put(at('large'), LARGE, { 'oc-checksum': sha1(LARGE) }));
      await answered(201, finishChunks(user, await uploadChunks(user, ['ab', 'cd']), at('chunked')));
      await answered(204, (await Tus.start(user, at('tus'), 3)).patch(0, 'xyz'));
      await expectFiles(place, { small: 'second', empty: '', large: LARGE, chunked: 'abcd', tus: 'xyz' });
    });

    it('makes, moves, copies and deletes folders and files', async () => {
      const { dav, expectFiles } = await userWithMount(access());
      await answered(201, dav.mkcol(at('a')));
      await answered(405, dav.mkcol(at('a')));
      await answered(409, dav.mkcol(at('missing/b')));
      for (const name of ['f', 'g']) await answered(201, dav.put(at(`a/${name}`), name));
      const { id, etag } = await entryAt(dav, at('a/f'));
      await answered(201, dav.move(at('a'), at('b')));
      expect(await entryAt(dav, at('b/f'))).toMatchObject({ id, etag });
      await answered(201, dav.copy(at('b'), at('c')));
      await answered(204, dav.move(at('c/f'), at('c/g')));
      await expectFiles(place, { 'b/f': 'f', 'b/g': 'g', 'c/g': 'f' });

      await answered(204, dav.copy(at('c'), at('b')));
      await answered(204, dav.delete(at('c')));
      await expectFiles(place, { 'b/g': 'f' });
      await answered(204, dav.delete(at('b/g')));
      await answered(404, dav.delete(at('b/g')));
      await expectFiles(place, {});
    });

    it('moves and copies to the other place', async () => {
      const { dav, expectFiles } = await userWithMount(access());
      const other = place === '/home' ? '/mount' : '/home';
      for (const folder of [at('d'), at('d/sub'), `${other}/copy`]) await answered(201, dav.mkcol(folder));
      for (const path of [at('d/sub/f'), at('g'), `${other}/copy/replaced`])
        await answered(201, dav.put(path, 'text'));
      await answered(412, dav.move(at('d'), `${other}/copy`, { overwrite: 'F' }));
      await answered(204, dav.copy(at('d'), `${other}/copy`));
      await answered(201, dav.copy(at('g'), `${other}/copy/g`));
      await answered(201, dav.move(at('d'), `${other}/moved`));
      await answered(201, dav.move(at('g'), `${other}/g`));
      await expectFiles(other, { 'copy/sub/f': 'text', 'copy/g': 'text', 'moved/sub/f': 'text', g: 'text' });
      await expectFiles(place, {});
      expect(await dav.stat(at('d'))).toBeUndefined();
    });

    it('locks a file and a free name, and refuses others with 423', async () => {
      const { user, dav, expectFiles } = await userWithMount(access());
      await answered(201, dav.put(at('f'), 'first'));
      const [held, fresh] = [
        await answered(200, lock(dav, at('f'))),
        await answered(201, lock(dav, at('new'))),
      ];
      await answered(423, lock(dav, at('new')));
      await answered(423, dav.put(at('f'), 'other'));
      await answered(423, dav.put(at('f'), LARGE));
      await answered(423, finishChunks(user, await uploadChunks(user, ['other']), at('f')));
      await answered(423, dav.delete(at('f')));
      for (const each of PLACES) await answered(423, dav.move(at('f'), `${each}/g`));
      await expectFiles(place, { f: 'first', new: '' });

      await answered(204, dav.put(at('new'), 'mine', fresh.held));
      expect(await unlock(dav, at('f'), held.token)).toBe(204);
      await answered(204, dav.put(at('f'), 'free'));
      await expectFiles(place, { f: 'free', new: 'mine' });
    });

    it('keeps properties and times', async () => {
      const { dav, dir } = await userWithMount(access());
      await answered(201, dav.put(at('f'), 'text'));
      const time = '<ms:Win32LastModifiedTime>Sun, 13 Sep 2020 12:26:40 GMT</ms:Win32LastModifiedTime>';
      await patched(dav, at('f'), '<x:colour>red</x:colour><oc:favorite>1</oc:favorite>');
      await patched(dav, at('f'), `${time}<x:shape>round</x:shape>`);
      expect(await properties(dav, at('f'), ['x:colour', 'x:shape', 'oc:favorite'])).toEqual({
        'x:colour': 'red',
        'x:shape': 'round',
        'oc:favorite': '1',
      });
      expect((await entryAt(dav, at('f'))).mtime).toBe(1_600_000_000);
      if (place === '/mount') expect((await stat(join(dir, 'f'))).mtimeMs).toBe(1_600_000_000_000);
    });

    it('refuses with 412, and changes nothing', async () => {
      const { user, dav, expectFiles } = await userWithMount(access());
      const stale = { 'if-match': '"stale"' };
      for (const name of ['f', 'g']) await answered(201, dav.put(at(name), name));
      await answered(412, dav.put(at('f'), 'other', stale));
      await answered(412, dav.put(at('f'), 'other', { 'if-none-match': '*' }));
      expect(await putExpectingContinue(user, dav.url(at('f')), 'other', stale)).toEqual({
        status: 412,
        continued: false,
      });
      await answered(412, dav.delete(at('f'), stale));
      await answered(412, dav.move(at('f'), at('g'), { overwrite: 'F' }));
      await answered(412, dav.copy(at('f'), at('g'), { overwrite: 'F' }));
      await expectFiles(place, { f: 'f', g: 'g' });
    });
  });

  it('refuses with 507 what does not fit into the home, and does not count the mount', async () => {
    const { user, dav, expectFiles } = await userWithMount(access(), 10);
    const [six, twelve] = ['6'.repeat(6), '12'.repeat(6)];
    await answered(201, dav.put('/home/f', six));
    const chunks = await uploadChunks(user, ['1234']);
    await answered(201, dav.put('/home/g', 'g'));
    await answered(507, finishChunks(user, chunks, '/home/chunked'));
    await answered(507, dav.put('/home/h', six));
    await answered(507, dav.put('/home/h', LARGE));
    await answered(507, dav.copy('/home/f', '/home/h'));

    await answered(201, dav.put('/mount/small', twelve));
    await answered(201, dav.put('/mount/large', LARGE));
    await answered(507, dav.copy('/mount/small', '/home/h'));
    await answered(507, dav.move('/mount/small', '/home/h'));
    await expectFiles('/home', { f: six, g: 'g' });
    await expectFiles('/mount', { small: twelve, large: LARGE });
  });

  it('restores from the trash and from a version, and has neither for the mount', async () => {
    const { user, dav, expectFiles } = await userWithMount(access());
    for (const place of PLACES) {
      await answered(201, dav.put(`${place}/f`, 'first'));
      await answered(204, dav.put(`${place}/f`, 'second'));
    }
    const { id, fileId } = await entryAt(dav, '/home/f');
    for (const place of PLACES) await answered(204, dav.delete(`${place}/f`));
    const trash = await allPages(user.http, '/trash', 'entries');
    expect(trash).toMatchObject([{ path: '/home/f' }]);
    await api(user.http, 'POST', trash[0]._links.restorations);
    await expectFiles('/home', { f: 'second' });

    const [version] = await allPages(user.http, `/files/${fileId}/versions`, 'versions');
    await api(user.http, 'POST', version._links.restorations);
    await expectFiles('/home', { f: 'first' });
    expect((await entryAt(dav, '/home/f')).id).toBe(id);
  });

  it('scans what changed on the backend, and does not overwrite it unseen', async () => {
    const { user, dav, dir, expectFiles } = await userWithMount(access());
    for (const name of ['changed', 'gone']) await answered(201, dav.put(`/mount/${name}`, name));
    const { etag } = await entryAt(dav, '/mount/changed');
    await writeLocal(join(dir, 'changed'), 'from outside');
    await answered(412, dav.put('/mount/changed', 'mine', { 'if-match': etag }));
    await writeLocal(join(dir, 'new/f'), 'new');
    await rm(join(dir, 'gone'));
    await scan(access().admin, user);
    await expectFiles('/mount', { changed: 'from outside', 'new/f': 'new' });
  });
}
