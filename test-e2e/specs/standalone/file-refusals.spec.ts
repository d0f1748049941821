import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { type Environment, MAIN } from '../../src/index.js';
import { testSandbox } from '../sandbox.fixture.js';

/** Without these capabilities, the modes of files hold for root too. */
const WITHOUT_PRIVILEGE =
  process.getuid?.() === 0
    ? ['setpriv', '--inh-caps=-all', '--bounding-set=-dac_override,-dac_read_search']
    : [];

/** What a command says as it fails. */
function refusal(env: Environment, ...args: string[]) {
  const [program, ...rest] = [...WITHOUT_PRIVILEGE, process.execPath, MAIN, ...args];
  const { status, stderr } = spawnSync(program!, rest, {
    env: { PATH: process.env.PATH, DAVIT_PORT: '0', ...env },
    encoding: 'utf8',
    timeout: 50_000,
  });
  expect(status, stderr).toBe(1);
  expect(stderr).not.toMatch(/EACCES|ENOENT|EEXIST|ENOTDIR|^\s+at /m);
  return stderr;
}

/** A new folder that holds these files, and the folders whose names end in a slash, with these modes. */
function folderWith(modes: Record<string, number>) {
  const sandbox = testSandbox();
  for (const [name, mode] of Object.entries(modes)) {
    const path = sandbox.path(name).replace(/\/$/, '');
    mkdirSync(name.endsWith('/') ? path : dirname(path), { recursive: true });
    if (!name.endsWith('/')) writeFileSync(path, 'text');
    chmodSync(path, mode);
    onTestFinished(() => chmodSync(path, 0o700));
  }
  return sandbox.dir;
}

it.each([
  ['cannot be written', { 'data/': 0o555 }, 'data', /data belongs to user \d+ and has the mode 555/],
  ['cannot be made', { 'srv/': 0o555 }, 'srv/data', /srv belongs to user/],
  ['is a file', { data: 0o644 }, 'data', /data is a file/],
  ['is below a file', { srv: 0o644 }, 'srv/data', /srv is a file/],
  ['has a closed database', { 'data/postgres/': 0o500 }, 'data', /data\/postgres belongs to user.*chown -R/],
  ['has a closed lock', { 'data/postgres/lock': 0o400 }, 'data', /postgres\/lock belongs to user/],
])('a server says what to do about a data folder that %s', (_case, modes, dataDir, cause) => {
  const said = refusal({ DAVIT_DATA_DIR: `${folderWith(modes)}/${dataDir}` }, 'serve');
  expect(said).toMatch(/^davit: Cannot use the data folder .*DAVIT_DATA_DIR/);
  expect(said).toMatch(cause);
});

it('a server does not wait for a store that it may not write to', () => {
  const dir = folderWith({ 'store/instance-id': 0o600, 'store/blobs/': 0o555 });
  // It gives up before it would connect.
  const env = { DAVIT_DATA_DIR: dir, DAVIT_DATABASE_URL: 'postgres://127.0.0.1:1/davit' };
  expect(refusal(env, 'serve')).toMatch(/Cannot use the data folder .*store\/blobs belongs to user/);
});

it('a command names the file that it cannot use, and why', () => {
  const dir = folderWith({ 'closed/': 0o000, 'read-only/': 0o555, secret: 0o000 });
  expect(refusal({ DAVIT_DATA_DIR: `${dir}/closed` }, 'status')).toMatch(/closed belongs to.*server's user/);
  expect(refusal({ DAVIT_TOKEN_FILE: `${dir}/secret` }, 'status')).toMatch(
    /TOKEN_FILE.*permission is denied/,
  );
  expect(refusal({}, 'backup', '--output', `${dir}/read-only/b`)).toMatch(
    /backup cannot be written.*mode 555/,
  );
  expect(refusal({}, 'backup', '--output', `${dir}/absent/b`)).toMatch(
    /absent: there is no such file or folder/,
  );
  expect(refusal({}, 'sync', '-u', 'u', '-p', 'p', `${dir}/read-only`, 'http://127.0.0.1:1')).toMatch(
    /read-only belongs to user/,
  );
});

it.runIf(process.getuid?.() === 0)("root does not write a backup into another user's store", () => {
  const dir = folderWith({ 'store/instance-id': 0o600 });
  chownSync(`${dir}/store/instance-id`, 4321, 4321);
  expect(refusal({ DAVIT_DATA_DIR: dir }, 'backup')).toMatch(/store belongs to user 4321.*as that user/);
});
