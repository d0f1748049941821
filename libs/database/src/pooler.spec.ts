import { text } from 'node:stream/consumers';
import { Logger } from '@davit/telemetry';
import {
  createOwner,
  needs,
  type PgBouncerOptions,
  runSql,
  startPgBouncer,
  startPostgres,
  type TestPgBouncer,
  type TestPostgres,
} from '@davit/test-servers';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Database } from './database.js';
import { type Sql, statement } from './sql.js';

const POLL = { timeout: 20_000 };
const FOR_REQUESTS = {
  statement_timeout: '2min',
  idle_in_transaction_session_timeout: '10s',
  TimeZone: 'UTC',
  DateStyle: 'ISO, MDY',
  jit: 'off',
  enable_seqscan: 'off',
  plan_cache_mode: 'force_generic_plan',
};
const SHOW = `SELECT ${Object.keys(FOR_REQUESTS)
  .map((name) => `current_setting('${name}') AS "${name}"`)
  .join()}`;
const PLAIN = statement<[], object>('plain', SHOW);
const WITH_VALUE = statement<[number], object>('with-value', `${SHOW} WHERE $1::int = 1`);
const PREPARED = statement<[], { name: string }>('prepared', 'SELECT name FROM pg_prepared_statements');
const LOCK_HOLDERS = `FROM pg_locks WHERE locktype = 'advisory' AND granted
  AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

function open(url: string, size = 4) {
  const database = Database.open(url, size, Logger.create('silent'));
  onTestFinished(() => database.close());
  return database;
}

const settingsOn = async (sql: Sql) => [await sql.one(PLAIN), await sql.one(WITH_VALUE, 1)];

describe.runIf(needs('pgbouncer'))('with a database that is set to Tokyo and to German dates', () => {
  let postgres: TestPostgres, owner: string, poolers: Record<PgBouncerOptions['mode'], TestPgBouncer>;
  beforeAll(async () => {
    postgres = await startPostgres(undefined, { tcp: true });
    owner = await createOwner(postgres.url);
    poolers = {
      session: await startPgBouncer(owner, { mode: 'session' }),
      // So few that clients take turns on them, and in a way that changes.
      transaction: await startPgBouncer(owner, {
        mode: 'transaction',
        settings: { default_pool_size: 3, server_round_robin: 1 },
      }),
    };
  });
  afterAll(() => Promise.all([postgres, ...Object.values(poolers)].map((each) => each.stop())));

  async function newDatabase() {
    const name = new URL(await postgres.createDatabase('OWNER owner')).pathname.slice(1);
    const url = owner.replace('/postgres?', `/${name}?`);
    await runSql(
      url,
      `ALTER DATABASE ${name} SET TimeZone = 'Asia/Tokyo'; ALTER DATABASE ${name} SET DateStyle = German`,
    );
    return url;
  }

  describe.each([
    { route: 'directly', through: (url: string) => url, prepares: true },
    { route: 'in session mode', through: (url: string) => poolers.session.through(url), prepares: false },
    {
      route: 'in session mode, as the URL says',
      through: (url: string) => `${poolers.session.through(url)}?pool_mode=session`,
      prepares: true,
    },
    {
      route: 'in transaction mode',
      through: (url: string) => poolers.transaction.through(url),
      prepares: false,
    },
  ])('$route', ({ through, prepares }) => {
    it('gives every kind of query the settings', async () => {
      const database = open(through(await newDatabase()));
      const { prisma } = database;
      const seen = await Promise.all([
        settingsOn(database),
        database.transaction(settingsOn),
        database.transaction(settingsOn, 'REPEATABLE READ READ ONLY'),
        Array.fromAsync(
          database.snapshot(async function* (sql) {
            yield* await settingsOn(sql);
          }),
        ),
        prisma.$queryRawUnsafe(PLAIN.text),
        prisma.$queryRawUnsafe(WITH_VALUE.text, 1),
        prisma.$transaction((inner) => inner.$queryRawUnsafe(WITH_VALUE.text, 1), {
          isolationLevel: 'Serializable',
        }),
      ]);
      expect(seen.flat()).toEqual(Array(11).fill(FOR_REQUESTS));
      expect(await database.session(settingsOn)).toEqual(
        Array(2).fill({
          ...FOR_REQUESTS,
          statement_timeout: '0',
          idle_in_transaction_session_timeout: '0',
          enable_seqscan: 'on',
          plan_cache_mode: 'auto',
        }),
      );
    });

    it('keeps statements prepared only where a connection is its own', async () => {
      const database = open(through(await newDatabase()), 1);
      await database.one(WITH_VALUE, 1);
      expect((await database.all(PREPARED)).map(({ name }) => name).includes('with-value')).toBe(prepares);
    });

    it('reads and writes times as they are, with Prisma and without', async () => {
      const database = open(through(await newDatabase()));
      const time = new Date('2031-02-03T04:05:06Z');
      await database.script('CREATE TABLE deleted_users (key uuid PRIMARY KEY, deleted_at timestamptz)');
      const data = { key: crypto.randomUUID(), deletedAt: time };
      await database.prisma.deletedUser.createMany({ data });
      expect(await database.prisma.deletedUser.findMany()).toEqual([data]);
      expect(
        await database.one(
          statement<[], object>(
            'time',
            'SELECT deleted_at AS time, extract(epoch FROM deleted_at)::int8 AS epoch FROM deleted_users',
          ),
        ),
      ).toEqual({ time, epoch: time.getTime() / 1000 });
    });

    it('ends a statement at the time limit of the URL, and goes on after an error', async () => {
      const url = new URL(through(await newDatabase()));
      url.searchParams.set('statement_timeout', '1000');
      const database = open(url.href);
      const results = await Promise.allSettled([
        database.script('SELECT pg_sleep(50)'),
        database.run(statement<[number]>('sleep', 'SELECT pg_sleep($1)'), 50),
        database.prisma.$executeRaw`SELECT pg_sleep(${50})`,
      ]);
      for (const result of results)
        expect(result).toMatchObject({ reason: { message: expect.stringContaining('statement timeout') } });
      expect(await database.one(WITH_VALUE, 1)).toEqual({ ...FOR_REQUESTS, statement_timeout: '1s' });
    });

    it('leaves nothing behind for another client', async () => {
      const direct = await newDatabase();
      const url = through(direct);
      const database = Database.open(url, 4, Logger.create('silent'));
      await Promise.all([1, 2, 3].map(() => database.transaction(settingsOn)));
      await database.exclusiveSession('lock', settingsOn);
      await Promise.all([1, 2, 3].map(() => settingsOn(database)));
      await database.close();
      const leftovers = `${SHOW}, (SELECT count(*) FROM pg_prepared_statements) AS prepared`;
      const untouched = await runSql(direct, leftovers);
      expect(untouched).toMatchObject([{ TimeZone: 'Asia/Tokyo', statement_timeout: '0' }]);
      for (let turn = 0; turn < 4; turn++) expect(await runSql(url, leftovers)).toEqual(untouched);
      await expect.poll(() => runSql(direct, `SELECT ${LOCK_HOLDERS}`), POLL).toEqual([]);
    });

    it('counts rows, rolls back, and copies', async () => {
      const database = open(through(await newDatabase()));
      const insert = statement<[number]>('insert', 'INSERT INTO t SELECT generate_series(1, $1)');
      await database.script('CREATE TABLE t (n int); CREATE TABLE u (n int)');
      expect(await database.run(insert, 2)).toBe(2);
      await expect(
        database.transaction((sql) => sql.run(insert, 5).then(() => sql.script('SELECT 1 / 0'))),
      ).rejects.toThrow('division by zero');
      const copied = await database.session((session) =>
        session.atomically(async () => {
          await session.copyIn('u', new Blob([await text(session.copyOut('t'))]).stream());
          return text(session.copyOut('u'));
        }),
      );
      expect(copied).toBe('1\n2\n');
    });

    it('waits for the lock that an earlier release holds, and then keeps that release out', async () => {
      const direct = await newDatabase();
      const earlier = new pg.Client(direct);
      await earlier.connect();
      onTestFinished(() => earlier.end());
      const tryLock = async () =>
        (await earlier.query(`SELECT pg_try_advisory_lock(hashtext('it')) AS ok`)).rows[0].ok;
      expect(await tryLock()).toBe(true);
      const [onWait, work] = [vi.fn(), vi.fn(tryLock)];
      const ended = open(through(direct), 1).exclusiveSession('it', work, onWait);
      await expect.poll(() => onWait, POLL).toHaveBeenCalled();
      expect(work).not.toHaveBeenCalled();
      await earlier.query('SELECT pg_advisory_unlock_all()');
      expect(await ended).toBe(false);
      await expect.poll(tryLock, POLL).toBe(true);
    });

    it('lets one exclusive session work at a time, across its transactions', async () => {
      const url = through(await newDatabase());
      await open(url).script('CREATE TABLE t (who int, at serial)');
      await Promise.all(
        [1, 2, 3].map((who) =>
          open(url).exclusiveSession('it', async (session) => {
            for (let step = 0; step < 5; step++)
              await session.atomically(() => session.script(`INSERT INTO t VALUES (${who})`));
          }),
        ),
      );
      const order = (await runSql(url, 'SELECT who FROM t ORDER BY at')).map(({ who }) => who).join('');
      expect(order).toMatch(/^(\d)\1{4}(\d)\2{4}(\d)\3{4}$/);
    });

    it('stops a session that has lost its lock', async () => {
      const direct = await newDatabase();
      const work = open(through(direct)).exclusiveSession('it', async (session) => {
        await runSql(direct, `SELECT pg_terminate_backend(pid, 5000) ${LOCK_HOLDERS}`);
        await session.script('SELECT pg_sleep(50)');
      });
      await expect(work).rejects.toThrow();
    });
  });

  it('refuses a server that has become a standby behind an open connection', async () => {
    const server = await startPostgres(undefined, { tcp: true });
    const pooler = await startPgBouncer(server.url, {
      mode: 'transaction',
      settings: { server_login_retry: 0.1 },
    });
    onTestFinished(async () => void (await Promise.all([pooler.stop(), server.stop()])));
    const reads = [
      (database: Database) => database.one(PLAIN),
      (database: Database) => database.one(WITH_VALUE, 1),
      (database: Database) => database.transaction(settingsOn),
      (database: Database) => database.prisma.$queryRawUnsafe(WITH_VALUE.text, 1),
    ].map((read) => read.bind(undefined, open(pooler.through(server.url), 1)));
    for (const read of reads) await read();
    await server.demote();
    await expect.poll(() => runSql(pooler.through(server.url), 'SELECT'), POLL).toHaveLength(1);
    for (const read of reads) await expect(read()).rejects.toThrow('leads to a standby');
    await expect(open(server.url).one(PLAIN)).rejects.toThrow('leads to a standby');
  });
});

it('names a pool_mode that it does not know', () => {
  expect(() => open('postgres://127.0.0.1/db?pool_mode=statement')).toThrow('must be session or transaction');
});
