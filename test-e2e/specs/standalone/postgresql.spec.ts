import { ownSchemaVersion } from '@davit/database';
import {
  C_LOCALE,
  createOwner,
  needs,
  runSql,
  startPgBouncer,
  startPostgres,
  type TestPostgres,
} from '@davit/test-servers';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { type Deployment, type Environment, type Login, MAIN, startDavit } from '../../src/index.js';
import { allPages, api } from '../api/api.fixture.js';
import { runDavit } from '../cli/cli.fixture.js';
import { forThisTest, testSandbox } from '../sandbox.fixture.js';

const LOCKS = `SELECT FROM pg_locks WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

async function mustRun(env: Environment, ...args: string[]) {
  const { code, stdout, stderr } = await runDavit(env, args);
  expect(code, stderr).toBe(0);
  return stdout;
}

/** Signs in as a browser does, and returns the page that follows. */
async function signIn({ anonymous }: Deployment, { id, password }: Login) {
  const cookiesOf = ({ headers }: { headers: { 'set-cookie'?: string[] } }) =>
    (headers['set-cookie'] ?? []).map((line) => line.split(';')[0]).join('; ');
  const page = await anonymous.request('GET', '/');
  const token = /name="form-token" value="([^"]+)"/.exec(page.text)![1]!;
  const reply = await anonymous.request('POST', '/login', {
    headers: { cookie: cookiesOf(page) },
    body: new URLSearchParams({ 'form-token': token, user: id, password }).toString(),
  });
  return anonymous.request('GET', '/', { headers: { cookie: cookiesOf(reply) } });
}

describe.runIf(needs('pgbouncer'))('as the mere owner of a database in Tokyo', () => {
  let postgres: TestPostgres, owner: string;
  beforeAll(async () => {
    postgres = await startPostgres(undefined, { tcp: true });
    owner = await createOwner(postgres.url);
    await runSql(postgres.url, `ALTER ROLE owner SET TimeZone = 'Asia/Tokyo'`);
  });
  afterAll(() => postgres.stop());

  const newDatabase = async (locale = '') =>
    owner.replace(
      '/postgres?',
      `${new URL(await postgres.createDatabase(`OWNER owner ${locale}`)).pathname}?`,
    );

  it.each([
    { mode: 'session', query: '?pool_mode=session', first: '', second: C_LOCALE },
    { mode: 'transaction', query: '', first: C_LOCALE, second: '' },
  ] as const)(
    'serves, backs up and restores into another locale, through PgBouncer in $mode mode',
    { timeout: 180_000 },
    async ({ mode, query, first, second }) => {
      const pooler = await forThisTest(startPgBouncer(owner, { mode }));
      const server = await forThisTest(
        startDavit('embedded', {
          DAVIT_DATABASE_URL: pooler.through(await newDatabase(first)) + query,
          DAVIT_DATABASE_CONNECTIONS: '8',
          // Less than Tokyo is ahead.
          DAVIT_SESSION_LIFETIME: '1h',
        }),
      );
      const [user, { admin }, backup] = [await server.newUser(), server, testSandbox().path('backup')];
      const names = ['été.txt', ...Array.from({ length: 40 }, (_, index) => `file ${index}`)];
      await Promise.all(names.map((name) => user.dav.put(`/${name}`, name)));
      for (const id of ['Ärzte', 'others']) await api(admin.http, 'POST', '/groups', { id });
      for (const [id, displayName] of [
        ['zola', 'Émile 100%'],
        ['Øystein', 'émile'],
        ['emile', 'Emile'],
      ])
        await api(admin.http, 'POST', '/users', { id, displayName, password: user.password });

      const check = async () => {
        const found = async (kind: string, search: string) =>
          (await allPages(admin.http, `/${kind}?limit=1&search=${encodeURIComponent(search)}`, kind)).map(
            ({ id }) => id,
          );
        expect((await user.dav.list('/')).children.map(({ name }) => name).sort()).toEqual(names.toSorted());
        expect((await user.dav.get('/été.txt')).text).toBe('été.txt');
        expect(await allPages(user.http, `/search?name=${encodeURIComponent('ÉTÉ')}`, 'files')).toMatchObject(
          [{ name: 'été.txt' }],
        );
        expect(await found('users', 'éMILE')).toEqual(['zola', 'Øystein']);
        expect(await found('users', 'øy')).toEqual(['Øystein']);
        expect(await found('users', '%')).toEqual(['zola']);
        expect(await found('groups', 'äRZ')).toEqual(['Ärzte']);
        expect((await signIn(server, user)).text).toContain(user.id);
      };
      await check();
      await mustRun(server.env, 'backup', '--output', backup);

      await server.processes[0].kill('SIGTERM');
      const env = { ...server.env, DAVIT_DATABASE_URL: pooler.through(await newDatabase(second)) + query };
      await mustRun(env, 'restore', backup);
      await server.processes[0].restart(env);
      await check();
      expect(await mustRun(env, 'fsck', '--deep')).toContain('No damage');
    },
  );

  it.each(['session', 'transaction'] as const)(
    'lets a second updater go on when the first is killed, in %s mode',
    { timeout: 120_000 },
    async (mode) => {
      const [pooler, direct, sandbox] = [
        await forThisTest(startPgBouncer(owner, { mode })),
        await newDatabase(),
        testSandbox(),
      ];
      const env = { DAVIT_DATABASE_URL: pooler.through(direct), DAVIT_DATA_DIR: sandbox.path('data') };
      const upgrade = () => sandbox.spawn([process.execPath, MAIN, 'upgrade'], { env });
      // The first migration cannot pass a table of this name that is yet to be committed.
      const obstacle = new pg.Client(direct);
      await obstacle.connect();
      onTestFinished(() => obstacle.end());
      await obstacle.query('BEGIN; CREATE TABLE users ()');

      const first = upgrade();
      await first.until(async () => (await runSql(direct, LOCKS)).length > 0);
      const second = upgrade();
      await second.until(() => second.output().includes('Waiting for another updater'));
      await first.kill('SIGKILL');
      await obstacle.query('ROLLBACK');
      expect(await second.finish(60_000), second.output()).toMatchObject({ code: 0 });
      expect(await runSql(direct, 'SELECT max(version) FROM migrations')).toEqual([
        { max: ownSchemaVersion() },
      ]);
    },
  );
});
