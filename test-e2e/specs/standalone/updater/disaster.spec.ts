import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { PassThrough } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { knownMigrations } from '@davit/database';
import { needs, startPostgres, type TestPostgres } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import {
  type Account,
  CLUSTER_TOOLS,
  type Deployment,
  MAIN,
  type Mode,
  startDavit,
} from '../../../src/index.js';
import { commandFor, runDavit } from '../../cli/cli.fixture.js';
import { statusOf } from '../../dav/dav.fixture.js';
import { testSandbox } from '../../sandbox.fixture.js';
import { query } from '../stored.fixture.js';
import { mustRun, nextView, PATIENT, viewOf, watchFor } from './recovery.fixture.js';

const MODES: Mode[] = needs(...CLUSTER_TOOLS) ? ['embedded', 'cluster'] : ['embedded'];
const USE_THE_DATABASE = ['updater', 'metadata', 'accounts', 'encryption', 'mounts'];

describe.each(MODES)('with every service running (%s)', { timeout: 240_000 }, (mode) => {
  let postgres: TestPostgres | undefined;
  let server: Deployment;
  let user: Account;
  const own = () => server.processes.filter(({ service }) => !['nats', 'redis'].includes(service));
  const updater = () => own().find(({ service }) => ['updater', 'all'].includes(service))!;
  const status = async () => {
    const reply = await server.anonymous.get('/status.php');
    return { status: reply.status, ...JSON.parse(reply.text) };
  };
  const command = (...args: string[]) => spawn(process.execPath, [MAIN, ...args], { env: server.env });

  beforeAll(async () => {
    postgres = mode === 'embedded' ? await startPostgres() : undefined;
    server = await startDavit(
      mode,
      postgres && {
        DAVIT_DATABASE_URL: await postgres.createDatabase(),
        DAVIT_OPERATOR_TOKEN: randomBytes(20).toString('hex'),
        DAVIT_ENCRYPTION: 'on',
        DAVIT_MASTER_KEY: randomBytes(32).toString('base64'),
      },
    );
    user = await server.newUser();
    await user.dav.put('/kept', 'kept');
    await mustRun(server.env, 'backup');
  }, 240_000);
  afterAll(async () => {
    await server?.stop();
    await postgres?.stop();
  });

  /** The same processes serve the backup's files, under a new fingerprint. */
  async function expectRestored(fingerprint: string) {
    await expect.poll(() => Promise.all(own().map((each) => each.isReady())), PATIENT).not.toContain(false);
    for (const dav of [user.dav, user.other]) {
      await expect.poll(() => viewOf(dav), PATIENT).toMatchObject({ names: ['kept'] });
      expect((await viewOf(dav)).fingerprint).not.toBe(fingerprint);
      expect((await dav.get('/kept')).text).toBe('kept');
    }
    expect(await status()).toMatchObject({ status: 200, maintenance: false });
    expect(await updater().metric('davit_database_lost')).toBe(0);
  }

  async function expectLost(problem: RegExp) {
    await expect
      .poll(status, PATIENT)
      .toMatchObject({ status: 503, maintenance: true, problem: expect.stringMatching(problem) });
    await expect
      .poll(() => Promise.all(own().map((each) => each.isReady())), PATIENT)
      .toEqual(own().map(({ service }) => !USE_THE_DATABASE.includes(service)));
    await expect.poll(() => updater().metric('davit_database_lost'), PATIENT).toBe(1);
    expect(updater().output()).toContain('davit restore');
    expect((await user.dav.get('/kept')).headers['x-nextcloud-maintenance-mode']).toBe('1');
  }

  it('replaces a database that is in use, and every service forgets what came after the backup', async () => {
    const { run } = await commandFor(server, server.admin);
    const late = await server.newUser();
    // The gateways now hold a key that the backup lacks.
    const unsealed = await server.newUser();
    await mustRun(server.env, 'backup');
    for (const dav of [unsealed.dav, unsealed.other]) await dav.put('/first', 'x');
    await run(['user', 'delete', late.id, '--yes']);
    const [stranger, body] = [await server.newUser(), new PassThrough()];
    await user.dav.put('/later', 'x');
    const slow = statusOf(unsealed.dav.put('/slow', body)).catch(() => 'broken');
    body.write(randomBytes(100_000));
    const { fingerprint } = await viewOf(user.dav);
    const harm = watchFor('later', fingerprint, user.dav, user.other);

    await mustRun(server.env, 'restore', '--force');
    body.end();
    await expectRestored(fingerprint);
    expect(await harm()).toEqual([]);
    expect([503, 'broken']).toContain(await slow);
    expect(await statusOf(stranger.dav.get('/f'))).toBe(401);
    expect(await statusOf(late.dav.put('/f', 'x'))).toBe(201);
    for (const [index, dav] of [unsealed.dav, unsealed.other].entries())
      expect(await statusOf(dav.put(`/after-${index}`, 'x'))).toBe(201);
    expect(await mustRun(server.env, 'fsck', '--deep')).toContain('No damage');
  });

  it('says that its schema was dropped, and serves again after one command', async () => {
    const [{ fingerprint }, admin] = [await nextView(user.dav), await commandFor(server, server.admin)];
    await query(server, 'DROP SCHEMA public CASCADE');
    await expectLost(/is empty.*davit restore/);
    const operator = { DAVIT_URL: server.urls[0], DAVIT_TOKEN: server.env.DAVIT_OPERATOR_TOKEN };
    const [asOperator, asAdmin, backup, state] = await Promise.all([
      runDavit(operator, ['status']),
      runDavit(admin.env, ['status']),
      runDavit(server.env, ['backup']),
      mustRun(server.env, 'updater'),
    ]);
    expect(asOperator).toMatchObject({ code: 1, stdout: expect.stringContaining('davit restore') });
    for (const refused of [asAdmin, backup])
      expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('davit restore') });
    expect(state).toMatch(/davit restore.*backup-\d/s);

    await mustRun(server.env, 'restore');
    await expectRestored(fingerprint);
  });

  it('waits through a deleted database, a restart and the schema of another instance', async () => {
    const { fingerprint } = await nextView(user.dav);
    const url = new URL(server.env.DAVIT_DATABASE_URL!);
    const name = url.pathname.slice(1);
    url.pathname = '/postgres';
    const outside = { env: { DAVIT_DATABASE_URL: url.href } };
    await query(outside, `DROP DATABASE ${name} WITH (FORCE)`);
    await expectLost(/does not exist/);
    await query(outside, `CREATE DATABASE ${name}`);
    await Promise.all(own().map((each) => each.kill()));
    const restarting = Promise.all(own().map((each) => each.restart()));
    await expectLost(/is empty/);
    expect(await query(server, `SELECT FROM pg_tables WHERE schemaname = 'public'`)).toEqual([]);

    const migrations = knownMigrations().map(
      ({ sql, version }) => `${sql}; INSERT INTO migrations (version, name) VALUES (${version}, '');`,
    );
    await query(
      server,
      `${migrations.join('')} INSERT INTO instance (id, store_claimed) VALUES ('other', true)`,
    );
    await expectLost(/belongs to the instance other/);
    expect((await runDavit(server.env, ['restore'])).stderr).toContain('--force');
    // As a released updater and metadata service leave an empty database.
    await query(server, 'UPDATE instance SET store_claimed = false');
    await expectLost(/is empty/);
    expect(await query(server, 'SELECT FROM users')).toEqual([]);

    await mustRun(server.env, 'restore');
    await restarting;
    await expectRestored(fingerprint);
  });

  // The streams are the command's own, and the same for separate services.
  if (mode === 'cluster') return;

  it.each(['on', 'off'])(
    'streams a backup out and in, and changes nothing for a part of one (encryption %s)',
    async (encryption) => {
      await query(
        server,
        `DROP TABLE IF EXISTS padding; CREATE TABLE padding AS SELECT gen_random_uuid() FROM generate_series(1, 30000)`,
      );
      const env = { ...server.env, DAVIT_ENCRYPTION: encryption };
      const writing = spawn(process.execPath, [MAIN, 'backup', '--output', '-'], { env });
      const [backup, said] = await Promise.all([buffer(writing.stdout), text(writing.stderr)]);
      expect(said).toMatch(/^Wrote .* to standard output/);
      expect(String(backup.subarray(0, 1000)).includes('"wrapped"')).toBe(encryption === 'on');
      await user.dav.put('/later', 'x');
      const before = await viewOf(user.dav);

      expect(await runDavit(env, ['restore', '--force', '-'], backup.subarray(0, -1))).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('cut short'),
      });
      expect(await nextView(user.dav)).toEqual(before);
      const source = encryption === 'on' ? '-' : '/dev/stdin';
      expect(await runDavit(env, ['restore', '--force', source], backup)).toMatchObject({ code: 0 });
      await expectRestored(before.fingerprint);
    },
  );

  it('pauses clients while it reads, and no longer once it is killed', async () => {
    const [backup, before] = [
      await buffer(command('backup', '--output', '-').stdout),
      await viewOf(user.dav),
    ];
    const restoring = command('restore', '--force', '-');
    restoring.stdin.write(backup.subarray(0, -100));
    await expect.poll(status, PATIENT).toMatchObject({ status: 200, maintenance: true });
    expect(await statusOf(user.dav.put('/refused', 'x'))).toBe(503);
    restoring.kill('SIGKILL');
    expect(await nextView(user.dav)).toEqual(before);
  });

  it('takes pipes, and refuses what would lose a backup', async () => {
    const [sandbox, { fingerprint }] = [testSandbox(), await viewOf(user.dav)];
    const shell = (script: string) =>
      sandbox.run(['sh', '-c', script, 'sh', process.execPath, MAIN], { env: server.env });
    await shell('mkfifo pipe; "$@" backup --output pipe & cat pipe > copy; wait $! && test -p pipe');
    expect(String(await readFile(sandbox.path('copy')))).toMatch(/^DAVIT-BACKUP /);
    await shell('cat copy > pipe & "$@" restore --force pipe');
    await expectRestored(fingerprint);

    const unread = command('backup', '--output', '-');
    unread.stdout.destroy();
    expect(await once(unread, 'exit')).toEqual([1, null]);
    expect((await runDavit(server.env, ['restore', '--force', '-'])).stderr).toContain('give -i');
    await expect(shell('script -qec "$* backup --output -" /dev/null')).rejects.toThrow(/to a terminal/);
  });
});
