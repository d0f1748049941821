import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { freePort } from '@davit/test-servers';
import { afterAll, expect, it } from 'vitest';
import { api } from '../api/api.fixture.js';
import { commandFor, runDavit } from '../cli/cli.fixture.js';
import { entryAt } from '../dav/dav.fixture.js';
import { admin, davit, newUser } from '../davit.fixture.js';
import { folderWith, mountFor, namesIn, withLocalMount } from './mounts.fixture.js';

const { env } = await commandFor(davit, admin);
/** Other specs share the server, so the mounts of this one are told by their mount points. */
const PREFIX = `/${randomUUID()}`;

const add = (point: string, ...args: string[]) =>
  runDavit(env, ['mount', 'add', ...args.slice(0, -1), point, args.at(-1)!]);

async function mountsAt(start: string) {
  const { mounts } = (await api(admin.http, 'GET', '/mounts')).json._embedded;
  return mounts.filter(({ mountPoint }: { mountPoint: string }) => mountPoint.startsWith(start));
}

afterAll(async () => {
  for (const { _links } of await mountsAt(PREFIX)) await api(admin.http, 'DELETE', _links.self);
});

it('refuses a missing folder, keeps nothing, and leaves the mount at that mount point alone', async () => {
  const point = `${PREFIX}-missing`;
  const { user, dir, mount } = await withLocalMount({ f: 'x' }, { mountPoint: point });
  const before = await entryAt(user.dav, `${point}/f`);
  const { code, stderr } = await add(
    point,
    '--user',
    user.id,
    '--priority',
    '999',
    '-o',
    `datadir=${dir}/absent`,
    'local',
  );
  expect([code, stderr]).toEqual([1, expect.stringMatching(/was not mounted.*absent.*--no-verify/s)]);
  expect(await mountsAt(point)).toMatchObject([{ id: mount.id }]);
  expect(await entryAt(user.dav, `${point}/f`)).toMatchObject({ id: before.id, etag: before.etag });
});

it("refuses a server's missing folder and a wrong password", async () => {
  const [user, point] = [await newUser(), `${PREFIX}-remote`];
  const login = ['--user', user.id, '-o', `host=${davit.urls[0]}`, `user=${user.id}`];
  for (const more of [[`password=${user.password}`, 'root=absent'], ['password=wrong']])
    expect(await add(point, ...login, ...more, 'owncloud')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('was not mounted'),
    });
  expect(await mountsAt(point)).toEqual([]);
});

it('adds a backend that is down only with --no-verify, or through the API', async () => {
  const [user, point] = [await newUser(), `${PREFIX}-down`];
  const options = { host: `127.0.0.1:${await freePort()}`, user: 'u', password: 'p' };
  const flags = ['--user', user.id, '-o', ...Object.entries(options).map((pair) => pair.join('='))];
  expect((await add(point, ...flags, 'ftp')).code).toBe(1);
  expect(await add(point, '--no-verify', ...flags, 'ftp')).toMatchObject({ code: 0, stderr: '' });
  await mountFor(user, { backend: 'ftp', options });
  expect((await namesIn(user.dav, '/')).sort()).toEqual([point.slice(1), 'M'].sort());
});

it('warns of a second mount at one mount point for the same users', async () => {
  const [ann, bob, dir] = [await newUser(), await newUser(), await folderWith({})];
  const addFor = ({ id }: { id: string }) =>
    add(`${PREFIX}-twice`, '--user', id, '-o', `datadir=${dir}`, 'local');
  for (const user of [ann, bob]) expect(await addFor(user)).toMatchObject({ code: 0, stderr: '' });
  expect(await addFor(ann)).toMatchObject({ code: 0, stderr: expect.stringContaining('for the same users') });
});

it('tries the part of a folder that comes before $user, and says that a group is unknown', async () => {
  const [dir, point, flags] = [await folderWith({}), `${PREFIX}-homes`, ['--group', randomUUID(), '-o']];
  expect((await add(point, ...flags, `datadir=${dir}/absent/$user`, 'local')).code).toBe(1);
  expect(await add(point, ...flags, `datadir=${dir}/of-$user/files`, 'local')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('There is no group'),
  });
  expect(await mountsAt(point)).toMatchObject([
    { offline: false, options: { datadir: `${dir}/of-$user/files` } },
  ]);
});

it("adds a mount with each user's own login, and says that it was not tried", async () => {
  const flags = ['--user', (await newUser()).id, '--auth', 'own-login', '-o', `host=${davit.urls[0]}`];
  expect(await add(`${PREFIX}-own`, ...flags, 'owncloud')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('was not tried'),
  });
});

it('imports a mount that does not work, and warns of that one alone', async () => {
  const [user, dir] = [await newUser(), await folderWith({})];
  const points = Object.entries({ good: dir, bad: `${dir}/absent` }).map(([name, datadir]) => [
    `/$user/files${PREFIX}-import-${name}`,
    { class: 'local', options: { datadir } },
  ]);
  await writeFile(`${dir}/mount.json`, JSON.stringify({ user: { [user.id]: Object.fromEntries(points) } }));
  const { code, stderr } = await runDavit(env, ['mount', 'import', `${dir}/mount.json`]);
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(/^.*import-bad is mounted, but does not work.*\n$/),
  ]);
  expect(await mountsAt(`${PREFIX}-import`)).toHaveLength(2);
});
