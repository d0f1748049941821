import { randomUUID } from 'node:crypto';
import { freePort } from '@davit/test-servers';
import { expect, it } from 'vitest';
import { statusOf } from '../dav/dav.fixture.js';
import { accountOn, admin, davit } from '../davit.fixture.js';
import { testSandbox } from '../sandbox.fixture.js';
import { commandFor, runDavit } from './cli.fixture.js';

const { env, run, json } = await commandFor(davit, admin);

it('reports the status', async () => {
  expect(await json('status')).toMatchObject({
    services: { gateway: 'up', metadata: 'up', accounts: 'up' },
    users: expect.any(Number),
  });
});

it('takes a user through their whole life', async () => {
  const [id, group] = [randomUUID(), randomUUID()];
  await run(['group', 'add', group]);
  await run(
    ['user', 'add', id, '--quota', '1GB', '--name', 'Ann'],
    Buffer.from('\ufeffpass wörd\r\n', 'utf16le'),
  );
  const signIn = (password: string) => statusOf(accountOn(davit, { id, password }).dav.get('/'));
  expect(await signIn('pass wörd')).toBe(200);
  expect(await run(['group', 'add-member', group, id])).toMatch(new RegExp(`Ann +yes +1 GB +${group}`));
  expect(await json('group', 'members', group)).toMatchObject([{ id }]);
  expect(await json('user', 'edit', id, '--quota', 'none')).toMatchObject({
    quota: null,
    displayName: 'Ann',
  });
  const appPassword = (await run(['user', 'app-password', 'add', id, 'backup'])).trim();
  expect(await signIn(appPassword)).toBe(200);
  await run(['user', 'disable', id]);
  expect(await signIn(appPassword)).toBe(401);
  await expect(run(['user', 'remove', id])).rejects.toThrow('--yes');
  await run(['user', 'remove', id, '--yes']);
  expect(await json('user', 'list', id)).toEqual([]);
});

it('takes a user id after --group, and says what a bare quota and a misspelt setting come to', async () => {
  const [id, group] = [randomUUID(), randomUUID()];
  await run(['group', 'add', group]);
  const { code, stdout, stderr } = await runDavit(
    { ...env, DAVIT_ENCRYPTON: 'on' },
    ['user', 'add', '--quota', '10', '--group', group, id],
    'pass word',
  );
  expect([code, stdout]).toEqual([0, `Created ${id}. The quota is 10 B.\n`]);
  expect(stderr).toMatch(/means 10 bytes.*10GB/);
  expect(stderr.match(/DAVIT_ENCRYPTON.*Did you mean DAVIT_ENCRYPTION/g)).toHaveLength(1);
  expect(await json('group', 'members', group)).toMatchObject([{ id, quota: 10 }]);
});

it('points at the space in a quota, and names a group that is missing', async () => {
  await expect(run(['user', 'edit', 'ann', '--quota', '10', 'GB'])).rejects.toThrow('A space ends a value');
  await expect(run(['group', 'members', 'absent'])).rejects.toThrow('There is no group "absent"');
});

it('takes any spelling of a switch for the maintenance mode', async () => {
  expect(await json('maintenance', 'No')).toEqual({ enabled: false });
});

it('fails with one line that names the cause', async () => {
  const dataDir = testSandbox().dir;
  for (const [environment, cause] of [
    [env, /no user "absent"/],
    [{ ...env, DAVIT_TOKEN: 'wrong' }, /token is wrong/],
    [{ ...env, DAVIT_URL: `http://127.0.0.1:${await freePort()}` }, /Cannot reach/],
    [{ DAVIT_DATA_DIR: dataDir }, /No server is running/],
  ] as const) {
    const { code, stdout, stderr } = await runDavit(environment, ['user', 'show', 'absent']);
    expect([code, stdout, stderr.split('\n').length]).toEqual([1, '', 2]);
    expect(stderr).toMatch(cause);
  }
});
