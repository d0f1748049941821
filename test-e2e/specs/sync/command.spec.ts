import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { connect } from 'node:net';
import { pathToFileURL } from 'node:url';
import { createServer } from 'node:tls';
import { freePort, makeCertificate, needs, startForwardProxy } from '@davit/test-servers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { runDavit } from '../cli/cli.fixture.js';
import { davit, type Environment, newUser } from '../davit.fixture.js';
import { forThisTest, testSandbox } from '../sandbox.fixture.js';
import { plant } from '../sharing/sharing.fixture.js';
import { device, filesIn, filesOn, inStep } from './sync.fixture.js';

const [url] = davit.urls;

/** What a new folder holds after one run, or what the run complained of. */
async function fetched(args: string[], target = url, env: Environment = {}, input = '') {
  const { dir } = testSandbox();
  const { code, stderr } = await runDavit(env, ['sync', ...args, dir, target], input);
  return code === 0 ? filesIn(dir) : stderr;
}

async function withFiles() {
  const user = await newUser();
  await plant(user, { '/My Folder/sub/f': 'text' });
  return {
    ...user,
    login: ['--user', user.id, '--password', user.password],
    all: { 'My Folder/sub/f': 'text' },
  };
}

it('takes the login from the URL, netrc or standard input, and says what is wrong with it', async () => {
  const [{ id, password, all }, home] = [await withFiles(), testSandbox()];
  writeFileSync(
    home.path('.netrc'),
    `\ufeffmachine other login a password b\r\nmachine 127.0.0.1\r\n\tlogin ${id}\r\n\tpassword "${password}"\r\n`,
  );
  expect(await fetched([], url.replace('//', `//${id}:${password}@`))).toEqual(all);
  expect(await fetched(['-n'], url, { HOME: home.dir })).toEqual(all);
  expect(await fetched(['-u', id], url, {}, `${password}\n`)).toEqual(all);
  expect(await fetched(['-u', id, '--non-interactive'])).toContain('password is missing');
  expect(await fetched(['-u', id, '-p', 'wrong'])).toContain('refused the user name or password');
});

it('takes a folder from each form of URL, and from --path', async () => {
  const { id, login } = await withFiles();
  expect(await fetched(login, `${url}/remote.php/webdav/My%20Folder/`)).toEqual({ 'sub/f': 'text' });
  expect(await fetched([...login, '--path', '/sub'], `${url}/remote.php/dav/files/${id}/My Folder`)).toEqual({
    f: 'text',
  });
  expect(await fetched([...login, '--path', 'My Folder'], url.replace('http', 'owncloud'))).toEqual({
    'sub/f': 'text',
  });
  expect(await fetched(login, `${url}/elsewhere`)).toContain('does not answer as a Davit');
});

it('tells an outage, maintenance mode and a port without TLS from a wrong URL', async () => {
  const [login, port] = [['-u', 'u', '-p', 'p'], await freePort()];
  const proxy = createHttpServer((request, response) =>
    request.url?.startsWith('/paused')
      ? response.writeHead(503, { 'x-nextcloud-maintenance-mode': 1 }).end()
      : response.writeHead(502).end(),
  );
  await once(proxy.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  expect(await fetched(login, `http://127.0.0.1:${port}`)).toMatch(/is down.*502/);
  expect(await fetched(login, `http://127.0.0.1:${port}/paused`)).toContain('maintenance mode');
  expect(await fetched(login, `https://127.0.0.1:${port}`)).toContain('begin the URL with http://');
});

it('reads its settings and lists from --confdir as Windows saves them, and lets a flag win', async () => {
  const [user, config] = [await withFiles(), testSandbox()];
  await plant(user, { '/map/moo/x': '1', '/a.tmp': '2', '/kept': '3' });
  const save = (name: string, text: string) =>
    writeFileSync(config.path(name), `\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  save('exclude.lst', '# comment\n*.tmp\nmoo/\n');
  save('unsynced.txt', 'My Folder/\n');
  const settings = `[General]\nUser = ${user.id}\npassword=wrong\nexclude=exclude.lst\nunsyncedfolders=unsynced.txt\nremotePollInterval=5000\n`;
  save('davit-sync.cfg', settings);
  expect(await fetched(['--confdir', config.dir, '-p', user.password])).toEqual({ kept: '3' });
  save('davit-sync.cfg', `${settings}uplimt=5`);
  expect(await fetched(['--confdir', config.dir])).toContain('line 7: "uplimt" is not a setting');
});

it('deletes nothing on either side when a folder is left out, and takes it up again', async () => {
  const [{ user, laptop }, list] = [await inStep({ 'big/f': '1', other: '2' }), testSandbox().path('list')];
  writeFileSync(list, 'big');
  expect(await laptop.sync('--unsyncedfolders', list)).toEqual([]);
  rmSync(laptop.path('big'), { recursive: true });
  expect(await laptop.sync('--unsyncedfolders', list)).toEqual([]);
  await laptop.sync();
  expect([laptop.files(), await filesOn(user)]).toEqual(Array(2).fill({ 'big/f': '1', other: '2' }));
});

it('changes nothing with --dry-run, and exits with 1 while there is work', async () => {
  const user = await withFiles();
  const laptop = device(user);
  await laptop.write({ new: 'new' });
  expect(await laptop.attempt('--dry-run')).toMatchObject({
    code: 1,
    did: expect.arrayContaining(['upload new', 'download My Folder/sub/f']),
  });
  expect([readdirSync(laptop.dir), await filesOn(user)]).toEqual([['new'], user.all]);
  await laptop.sync();
  expect(await laptop.sync('--dry-run')).toEqual([]);
  mkdirSync(laptop.path('N'));
  renameSync(laptop.path('new'), laptop.path('N/new'));
  expect((await laptop.attempt('--dry-run')).did).toEqual(['rename-remote new']);
});

it('is silent when asked, writes its logs, and removes only its own old ones', async () => {
  const [laptop, logs] = [device(await withFiles()), testSandbox()];
  mkdirSync(logs.path('dir'));
  for (const name of ['davit-sync-2020-01-01.log', 'other.log']) {
    writeFileSync(logs.path('dir', name), '');
    utimesSync(logs.path('dir', name), 1e9, 1e9);
  }
  const flags = [
    '-s',
    '--logfile',
    logs.path('file'),
    '--logdir',
    logs.path('dir'),
    '--logexpire',
    '24',
    '--logflush',
    '--uplimit',
    'auto',
    '--downlimit',
    '100',
  ];
  expect(await runDavit({}, laptop.args(...flags))).toEqual({ code: 0, stdout: '', stderr: '' });
  const [today, ...others] = readdirSync(logs.path('dir')).sort();
  expect(others).toEqual(['other.log']);
  for (const log of [logs.path('file'), logs.path('dir', today!)])
    expect(readFileSync(log, 'utf8')).toContain('download My Folder/sub/f');
});

describe.runIf(needs('openssl', 'proxies'))('over TLS and proxies', () => {
  async function behindTls() {
    const [{ certFile, keyFile }, port] = [await makeCertificate(testSandbox()), await freePort()];
    const server = createServer({ cert: readFileSync(certFile), key: readFileSync(keyFile) }, (socket) => {
      const onward = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => socket.destroy());
      socket
        .on('error', () => onward.destroy())
        .pipe(onward)
        .pipe(socket);
    });
    await once(server.listen(port, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return { secure: `ownclouds://127.0.0.1:${port}`, certFile };
  }

  it('refuses an unknown certificate until it is trusted', async () => {
    const [{ login, all }, { secure, certFile }] = [await withFiles(), await behindTls()];
    expect(await fetched(login, secure)).toContain('--trust');
    expect(await fetched([...login, '--trust'], secure)).toEqual(all);
    expect(await fetched(login, secure, { NODE_EXTRA_CA_CERTS: certFile })).toEqual(all);
  });

  it.each(['http', 'socks5'] as const)('goes through a %s proxy, by flag or by variable', async (kind) => {
    const [{ login, all }, { secure }, proxy] = [
      await withFiles(),
      await behindTls(),
      await forThisTest(startForwardProxy(kind)),
    ];
    expect(await fetched([...login, '--httpproxy', proxy.url])).toEqual(all);
    expect(await fetched([...login, '--trust'], secure, { https_proxy: proxy.url })).toEqual(all);
    expect(await fetched(login, secure, { https_proxy: proxy.url })).toContain('--trust');
    for (const target of [url, secure]) expect(proxy.log()).toContain(target.split('//')[1]);
    await proxy.stop();
    expect(await fetched(login, url, { http_proxy: proxy.url, no_proxy: '127.0.0.1' })).toEqual(all);
  });
});

it("loads none of the server's code", async () => {
  const [laptop, sandbox] = [device(await withFiles()), testSandbox()];
  writeFileSync(
    sandbox.path('hook.mjs'),
    `import { appendFileSync } from 'node:fs';
    import { registerHooks } from 'node:module';
    registerHooks({ load: (url, context, next) => (appendFileSync(process.env.LOADED, url + '\\n'), next(url, context)) });`,
  );
  await runDavit(
    {
      NODE_OPTIONS: `--import=${pathToFileURL(sandbox.path('hook.mjs')).href}`,
      LOADED: sandbox.path('loaded'),
    },
    laptop.args(),
  );
  const loaded = readFileSync(sandbox.path('loaded'), 'utf8');
  expect(existsSync(laptop.path('My Folder/sub/f'))).toBe(true);
  expect([...new Set(loaded.match(/(?<=\/)(libs|services)\/[^/]+(?=\/dist)/g))].sort()).toEqual([
    'libs/errors',
    'libs/files',
    'libs/sync',
    'services/cli',
  ]);
  expect(loaded).not.toMatch(/@nestjs|prisma|fastify/);
});

describe('with a folder left out', () => {
  const files = { 'Docs/Big/f': '1', 'Docs/g': '2', other: '3' };
  function leavingOut(folder: string) {
    const list = testSandbox().path('list');
    writeFileSync(list, folder);
    return ['--unsyncedfolders', list];
  }

  it('fetches it when its parent is renamed', async () => {
    const user = await newUser();
    await plant(user, { '/Docs/Big/f': '1' });
    const laptop = device(user, url, ...leavingOut('Docs/Big'));
    await laptop.sync();
    renameSync(laptop.path('Docs'), laptop.path('Papers'));
    await laptop.sync();
    expect(laptop.files()).toEqual({ 'Papers/Big/f': '1' });
  });

  it('keeps it on the server when its parent is deleted', async () => {
    const { user, laptop } = await inStep(files);
    rmSync(laptop.path('Docs'), { recursive: true });
    await laptop.sync(...leavingOut('Docs/Big'));
    expect(await filesOn(user)).toEqual({ 'Docs/Big/f': '1', other: '3' });
  });

  it('keeps what a rename on the server brings to its place', async () => {
    const { user, laptop } = await inStep(files, ...leavingOut('Papers/Big'));
    await user.dav.move('/Docs', '/Papers');
    await laptop.sync();
    expect(laptop.files()).toEqual({ 'Papers/Big/f': '1', 'Papers/g': '2', other: '3' });
  });
});

it("takes the folder's own exclude list, and no login from a desktop client's proxy", async () => {
  const [user, config] = [await newUser(), testSandbox()];
  writeFileSync(config.path('nextcloud.cfg'), '[Proxy]\nuser=someone\n[Accounts]\nversion=2\n');
  writeFileSync(config.path('.sync-exclude.lst'), '*.cfg\n.sync-exclude.lst');
  const target = url.replace('//', `//${user.id}:${user.password}@`);
  const { code, stdout } = await runDavit({}, [
    'sync',
    '--logdebug',
    '--confdir',
    config.dir,
    config.dir,
    target,
  ]);
  expect([code, stdout]).toEqual([0, 'Everything is in sync.\n']);
});
