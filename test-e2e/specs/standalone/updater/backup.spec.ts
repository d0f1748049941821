import { randomBytes } from 'node:crypto';
import { readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { timeOfBackup } from '@davit/blob-store';
import { needs, startPostgres, startS3 } from '@davit/test-servers';
import { expect, it } from 'vitest';
import {
  addAwkwardFiles,
  describeTree,
  MAIN,
  startDavit,
  SyncFolder,
  writeLocal,
} from '../../../src/index.js';
import { api } from '../../api/api.fixture.js';
import { commandFor, runDavit } from '../../cli/cli.fixture.js';
import { entryAt, statusOf } from '../../dav/dav.fixture.js';
import { forThisTest, testSandbox } from '../../sandbox.fixture.js';
import { query } from '../stored.fixture.js';
import { mustRun } from './recovery.fixture.js';
import { onOwnDatabase } from './releases.fixture.js';

it.runIf(needs('ceph', 'nextcloudcmd'))(
  'restores from the bucket and the master key alone, and a client loses nothing',
  { timeout: 180_000 },
  async () => {
    const [s3, postgres] = [await forThisTest(startS3()), await forThisTest(startPostgres())];
    const server = await forThisTest(
      startDavit('embedded', {
        DAVIT_DATABASE_URL: await postgres.createDatabase(),
        DAVIT_S3_URL: s3.url,
        DAVIT_S3_BUCKET: 'files',
        DAVIT_S3_ACCESS_KEY: s3.accessKey,
        DAVIT_S3_SECRET_KEY: s3.secretKey,
        DAVIT_ENCRYPTION: 'on',
        DAVIT_MASTER_KEY: randomBytes(32).toString('base64'),
      }),
    );
    const [user, sandbox] = [await server.newUser(), testSandbox()];
    const client = (name: string) =>
      new SyncFolder(sandbox, name, { client: 'nextcloudcmd', url: server.urls[0], login: user });
    const laptop = client('laptop');
    await addAwkwardFiles(laptop.dir);
    await writeLocal(laptop.path('d/edited.txt'), 'first');
    await laptop.sync();
    await (await commandFor(server, server.admin)).run(['backup']);
    await writeLocal(laptop.path('d/edited.txt'), 'edited after the backup');
    await writeLocal(laptop.path('d/created.txt'), 'created after the backup');
    await laptop.sync();
    const [created, feed] = [
      await entryAt(user.dav, '/d/created.txt'),
      (await api(user.http, 'GET', '/changes')).json,
    ];

    await server.processes[0].kill();
    await rm(server.dataDir, { recursive: true });
    const env = { ...server.env, DAVIT_DATABASE_URL: await postgres.createDatabase() };
    const wrongKey = await runDavit({ ...env, DAVIT_MASTER_KEY: randomBytes(32).toString('base64') }, [
      'restore',
    ]);
    expect(wrongKey).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/The master key is wrong.*needs the master key/),
    });
    await query({ env }, 'CREATE TABLE theirs ()');
    expect((await runDavit(env, ['restore'])).stderr).toContain("theirs is not Davit's");
    await query({ env }, 'DROP TABLE theirs');
    await mustRun(env, 'restore');
    await server.processes[0].restart(env);

    expect((await api(user.http, 'GET', feed._links.next)).status).toBe(410);
    await laptop.sync();
    await laptop.sync();
    const fresh = client('fresh');
    await fresh.sync();
    expect(await describeTree(fresh.dir)).toEqual(await describeTree(laptop.dir));
    const texts = await Promise.all(
      (await readdir(fresh.path('d'))).map((name) => readFile(fresh.path(`d/${name}`), 'utf8')),
    );
    expect(texts).toEqual(expect.arrayContaining(['edited after the backup', 'created after the backup']));
    expect(Number((await entryAt(user.dav, '/d/created.txt')).fileId)).toBeGreaterThan(
      Number(created.fileId),
    );
    expect(await mustRun(env, 'fsck', '--deep')).toContain('No damage');
  },
);

it(
  'restores an embedded server from a file, only when it is forced and the file is whole',
  { timeout: 120_000 },
  async () => {
    const [server, sandbox] = [await forThisTest(startDavit('embedded')), testSandbox()];
    const [{ env }, { dav }, file] = [server, server.admin, sandbox.path('backup')];
    await dav.put('/tab\u00a0and \\N', 'before');
    await mustRun(env, 'backup', '--output', file);
    await dav.put('/later', 'x');
    const refusal = async (...args: string[]) => (await runDavit(env, ['restore', ...args])).stderr;
    expect(await refusal(file)).toMatch(/not empty/);
    await mustRun(env, 'backup', '--output', sandbox.path('running'));
    await mustRun(env, 'restore', file, '--force');
    await expect.poll(() => statusOf(dav.get('/later')), { timeout: 30_000 }).toBe(404);
    await mustRun(env, 'restore', sandbox.path('running'), '--force');

    await server.processes[0].kill('SIGTERM');
    expect(await refusal(file)).toMatch(/not empty/);
    await writeFile(sandbox.path('cut'), (await readFile(file)).subarray(0, -5));
    expect(await refusal(sandbox.path('cut'), '--force')).toMatch(/is damaged/);
    expect(await refusal(MAIN, '--force')).toMatch(/not a backup/);
    await mustRun(env, 'backup', '--output', sandbox.path('stopped'));

    for (const [source, names] of [
      [file, ['tab\u00a0and \\N']],
      [sandbox.path('stopped'), ['later', 'tab\u00a0and \\N']],
    ] as const) {
      await mustRun(env, 'restore', source, '--force');
      await server.processes[0].restart();
      expect((await dav.list('/')).children.map(({ name }) => name)).toEqual(names);
      await server.processes[0].kill('SIGTERM');
    }
  },
);

it('backs up by itself, and keeps no backup beyond the grace period', async () => {
  const { dataDir } = await forThisTest(
    startDavit('embedded', { DAVIT_BACKUP_INTERVAL: '300ms', DAVIT_BLOB_GRACE_PERIOD: '1s' }),
  );
  const names = async () => (await readdir(join(dataDir, 'store/backups'))).filter(timeOfBackup);
  await expect.poll(names, { timeout: 20_000 }).not.toEqual([]);
  const [first] = await names();
  await expect.poll(names, { timeout: 20_000 }).not.toContain(first);
  expect(await names()).not.toEqual([]);
});

it('fails, and does not hang, when its file cannot be written', async () => {
  const server = await onOwnDatabase();
  await query(server, `CREATE TABLE aaa AS SELECT gen_random_uuid()::text FROM generate_series(1, 200000)`);
  const limited = testSandbox().run(
    ['sh', '-c', 'ulimit -f 100; exec "$@"', 'sh', process.execPath, MAIN, 'backup', '--output', 'backup'],
    { env: server.env, timeoutMs: 30_000 },
  );
  await expect(limited).rejects.toThrow(/EFBIG/);
});
