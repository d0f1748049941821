import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, isRoot, needs, startSshd } from '@davit/test-servers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { api } from '../api/api.fixture.js';
import { type Account, admin, davit, newUser, startDavit } from '../davit.fixture.js';
import { forThisTest } from '../sandbox.fixture.js';
import { databaseText } from '../standalone/stored.fixture.js';
import { folderWith, mountFor, namesIn, soon } from './mounts.fixture.js';

const check = (by: Account, fields: object, query = '') =>
  api(by.http, 'POST', `/mounts/checks${query}`, { mountPoint: '/M', ...fields });
const owned = (scope: string, { id }: Account) => ({
  scope,
  _links: { owner: { href: `/api/v1/users/${id}` } },
});
const local = (datadir: string) => ({ backend: 'local', options: { datadir } });
const webdav = (host: string, password = 'p') => ({
  backend: 'webdav',
  options: { host, user: 'u', password },
});

/** A WebDAV server with an empty root, which closes no connection by itself. */
async function emptyServer(beforeAnswer = () => Promise.resolve()) {
  const seen = { requests: 0, open: 0 };
  const answer: RequestListener = (request, response) => {
    seen.requests++;
    request.resume();
    void beforeAnswer().then(() =>
      response
        .writeHead(207, { 'content-type': 'application/xml' })
        .end(
          `<multistatus xmlns="DAV:"><response><href>${request.url}</href><propstat><prop><resourcetype><collection/>` +
            '</resourcetype></prop><status>HTTP/1.1 200 OK</status></propstat></response></multistatus>',
        ),
    );
  };
  const [server, port] = [createServer({ keepAliveTimeout: 0 }, answer), await freePort()];
  server.on('connection', (socket) => {
    seen.open++;
    socket.on('close', () => seen.open--);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${port}`, seen };
}

it('says whether a mount would work, at the HAL link of its backend, and stores nothing', async () => {
  const [user, mountPoint] = [await newUser(), `/${randomUUID()}`];
  const { backends } = (await api(admin.http, 'GET', '/backends')).json._embedded;
  const { _links } = backends.find(({ name }: { name: string }) => name === 'owncloud');
  const tried = async (password: string) => {
    const options = { host: davit.urls[0], user: user.id, password };
    const mount = { mountPoint, backend: 'owncloud', options, ...owned('user', user) };
    return (await api(admin.http, 'POST', _links.mountChecks, mount)).json;
  };
  expect(await tried(user.password)).toEqual({ works: true, _links: { self: _links.mountChecks } });
  expect(await tried('wrong')).toMatchObject({
    works: false,
    problem: expect.stringMatching(/login|password/),
  });

  expect(await namesIn(user.dav, '/')).toEqual([]);
  expect((await api(admin.http, 'GET', '/mounts')).text).not.toContain(mountPoint);
  if (davit.mode === 'cluster') expect(await databaseText(davit)).not.toContain(mountPoint);
});

it('fills in $user with the only user of the mount, or else with the one who is asked for', async () => {
  const user = await newUser();
  const mount = local(`${await folderWith({ [`${user.id}/f`]: '' })}/$user`);
  const answers = [
    await check(admin, { ...mount, ...owned('user', user) }, '?user=nobody'),
    await check(admin, mount, `?user=${user.id}`),
    await check(admin, mount),
  ];
  expect(answers.map(({ json }) => json.works)).toEqual([true, true, false]);
});

it.runIf(needs('sshd') && isRoot('sshd'))(
  'accepts the host key that adding the mount would pin',
  async () => {
    const options = { ...(await (await forThisTest(startSshd())).emptyRoot()), host_key: undefined };
    expect((await check(admin, { backend: 'sftp', options })).json).toMatchObject({ works: true });
  },
);

it('takes no secret from a stored mount, and lends no own login', async () => {
  const user = await newUser();
  const options = { host: davit.urls[0], user: user.id };
  const { id } = await mountFor(user, {
    backend: 'owncloud',
    offline: true,
    options: { ...options, password: user.password },
  });
  const mount = { id, backend: 'owncloud', ...owned('user', user) };
  expect((await check(admin, { ...mount, options })).json.fields).toEqual({
    'options.password': 'is required',
  });
  expect(
    (await check(admin, { ...mount, auth: 'own-login', options: { host: options.host } })).json.fields,
  ).toEqual({
    auth: expect.stringContaining('stored mount'),
  });
});

it.runIf(davit.mode === 'cluster')(
  'waits for a backend that is slower than a call over NATS may be, and asks it once',
  async () => {
    const { url, seen } = await emptyServer(() => sleep(3500));
    expect((await check(admin, webdav(url))).json).toMatchObject({ works: true });
    expect(seen.requests).toBe(1);
  },
);

describe('what could not be added', () => {
  async function expectRefused(by: Account, fields: object, status: number, detail: RegExp) {
    const { json } = await check(by, fields);
    expect(json).toMatchObject({ status, detail: expect.stringMatching(detail) });
    expect(json).toEqual((await api(by.http, 'POST', '/mounts', { mountPoint: '/M', ...fields })).json);
  }

  it('is refused with the same error, before any contact', async () => {
    const [user, other, { url, seen }] = [await newUser(), await newUser(), await emptyServer()];
    await expectRefused(admin, { ...webdav(url), mountPoint: '/' }, 400, /^mountPoint:/);
    await expectRefused(user, webdav(url), 403, /not turned personal mounts on/);
    for (const whose of [{ scope: 'all' }, owned('user', user), owned('personal', other)])
      await expectRefused(user, { ...webdav(url), ...whose }, 403, /Only an administrator/);
    expect(seen.requests).toBe(0);
  });

  it.runIf(davit.mode === 'embedded')(
    'includes a host that is not listed, while a listed one is tried with no trace in the log',
    async () => {
      const settings = { DAVIT_PERSONAL_MOUNT_HOSTS: '127.0.0.1', DAVIT_LOG_LEVEL: 'debug' };
      const own = await forThisTest(startDavit('embedded', settings));
      const [user, { url, seen }, secret] = [await own.newUser(), await emptyServer(), randomUUID()];
      await expectRefused(
        user,
        webdav(url.replace('127.0.0.1', 'localhost')),
        403,
        /does not allow the host/,
      );
      await expectRefused(user, local(await folderWith({})), 403, /only for administrators/);
      expect(seen.requests).toBe(0);

      expect((await check(user, webdav(url, secret))).json.works).toBe(true);
      // A connection that is kept for later is closed only after 20 s.
      await soon(() => Promise.resolve(seen.open), 10_000).toBe(0);
      expect((await check(user, webdav(`http://127.0.0.1:${await freePort()}`, secret))).json.works).toBe(
        false,
      );

      const log = () => Promise.resolve(own.processes[0].output());
      await api(user.http, 'POST', '/mounts', { mountPoint: '/Stored', ...webdav(url) });
      await soon(log).toMatch(/mount-saved.*\/Stored/);
      expect((await log()).match(/mount-(saved|deleted)/g)).toHaveLength(1);
      expect(await log()).not.toContain(secret);
    },
  );
});
