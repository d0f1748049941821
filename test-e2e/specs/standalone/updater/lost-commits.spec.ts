import { readFile } from 'node:fs/promises';
import { readTicks, FolderBlobStore } from '@davit/blob-store';
import { needs, Sandbox, startPgBouncer } from '@davit/test-servers';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { type DavClient, type Deployment, startDavit, SyncFolder, writeLocal } from '../../../src/index.js';
import { entryAt, statusOf } from '../../dav/dav.fixture.js';
import { forThisTest } from '../../sandbox.fixture.js';
import { Server, startAddress } from './failover.fixture.js';
import { mustRun, nextView, PATIENT, viewOf, watchFor } from './recovery.fixture.js';

vi.setConfig({ testTimeout: 180_000 });

const sandbox = new Sandbox('lost');
const servers: Server[] = [];
let primary = new Server(sandbox, 'first');
let address: Awaited<ReturnType<typeof startAddress>>;
let replication: typeof address;
let davit: Deployment;
let dav: DavClient;

beforeAll(async () => {
  [address, replication] = [await startAddress(), await startAddress()];
  servers.push(primary);
  await primary.start();
  address.leadTo(primary);
  await primary.query(
    `CREATE ROLE plain LOGIN PASSWORD 'no-superuser'; ALTER DATABASE postgres OWNER TO plain`,
  );
  davit = await startDavit('embedded', {
    DAVIT_DATABASE_URL: `postgres://plain:no-superuser@127.0.0.1:${address.port}/postgres`,
  });
  ({ dav } = davit.admin);
});
afterAll(async () => {
  await davit?.stop();
  for (const each of [address, replication]) each?.stop();
  await Promise.race([Promise.all(servers.map((server) => server.stop())), sandbox.close()]);
});

const rewinds = () => davit.processes[0].metric('davit_database_rewinds_total');

/** A copy of the stopped primary, which is then started again. */
async function coldCopy() {
  await primary.stop();
  const copy = await primary.copy(`copy-${servers.length}`);
  servers.push(copy);
  await primary.start();
  await nextView(dav);
  return copy;
}

async function startStandby() {
  const standby = await coldCopy();
  replication.leadTo(primary);
  await standby.follow(replication.port);
  await standby.catchUpWith(primary);
  return standby;
}

/** The standby gets all that the primary wrote. */
async function switchOver(standby: Server) {
  await primary.stop();
  await standby.promote();
  address.leadTo((primary = standby));
}

async function write(name: string) {
  expect(await statusOf(dav.put(`/${name}`, name))).toBe(201);
  return { ...(await viewOf(dav)), id: Number((await entryAt(dav, `/${name}`)).fileId) };
}

async function expectProtected(name: string, before: Awaited<ReturnType<typeof write>>) {
  const view = await nextView(dav);
  expect(view.names).not.toContain(name);
  expect(view.fingerprint).not.toBe(before.fingerprint);
  expect((await write(`after-${name}`)).id).toBeGreaterThan(before.id);
}

it.each(['stop', 'kill'] as const)('keeps the fingerprint through a %s of PostgreSQL', async (end) => {
  const { fingerprint, names } = await write(end);
  await primary[end]();
  await primary.start();
  expect(await nextView(dav)).toEqual({ fingerprint, names });
  expect(await rewinds()).toBe(0);
});

it('keeps it through a switchover that loses nothing, when two replicas write', async () => {
  const standby = await startStandby();
  const second = await forThisTest(
    startDavit('embedded', {
      DAVIT_DATABASE_URL: davit.env.DAVIT_DATABASE_URL,
      DAVIT_DATA_DIR: davit.dataDir,
      DAVIT_ADMIN_PASSWORD: davit.adminPassword,
    }),
  );
  await second.admin.dav.put('/by-second', 'x');
  const { fingerprint, names } = await write('switched');
  await switchOver(standby);
  expect(await nextView(dav)).toEqual({ fingerprint, names });
  expect(await nextView(second.admin.dav)).toEqual({ fingerprint, names });
});

it('protects clients when a replica that wrote cannot confirm a switchover', async () => {
  const standby = await startStandby();
  await primary.query(
    `INSERT INTO witnesses (id, server) VALUES (gen_random_uuid(), 'of one that was killed')`,
  );
  const { fingerprint } = await viewOf(dav);
  await switchOver(standby);
  expect((await nextView(dav)).fingerprint).not.toBe(fingerprint);
  expect(await mustRun(davit.env, 'updater')).toMatch(/Latest recovery: done\n.*has not confirmed/);
});

it.runIf(needs('nextcloudcmd'))(
  'notices that a promoted standby lacks a file, and a client uploads it again',
  async () => {
    const [standby, counted] = [await startStandby(), await rewinds()];
    const laptop = new SyncFolder(sandbox, 'laptop', {
      client: 'nextcloudcmd',
      url: davit.urls[0],
      login: davit.admin,
    });
    await laptop.sync();
    await standby.catchUpWith(primary);
    replication.leadTo(undefined);
    await writeLocal(laptop.path('only-copy'), 'precious');
    await laptop.sync();
    const before = await write('unreplicated');
    const harm = watchFor('unreplicated', before.fingerprint, dav, dav);
    await standby.promote();
    const old = primary;
    address.leadTo((primary = standby));
    await old.stop();

    await expect.poll(async () => (await viewOf(dav)).fingerprint, PATIENT).not.toBe(before.fingerprint);
    await expectProtected('unreplicated', before);
    expect(await harm()).toEqual([]);
    expect(await rewinds()).toBe(counted + 1);
    expect(davit.processes[0].output()).toContain('gone back in time');
    await laptop.sync();
    expect(await readFile(laptop.path('only-copy'), 'utf8')).toBe('precious');
    expect((await dav.get('/only-copy')).text).toBe('precious');
  },
);

it('notices an older copy of the data folder, though everything was started anew', async () => {
  const copy = await coldCopy();
  const before = await write('newer-than-copy');
  await davit.processes[0].kill();
  await primary.stop();
  await copy.start();
  address.leadTo((primary = copy));
  await davit.processes[0].restart();
  await expectProtected('newer-than-copy', before);
  expect(await rewinds()).toBe(1);
});

it('tells the store how far it has come while it is written to', async () => {
  const store = await FolderBlobStore.open(`${davit.dataDir}/store`);
  await write('counted');
  const [{ count }] = await primary.query('SELECT count FROM ticks');
  await write('counted-too');
  await expect.poll(() => readTicks(store), PATIENT).toBeGreaterThan(Number(count));
});

it('starts afresh on command, and keeps every file', async () => {
  const [before, { etag }] = [await write('commanded'), await entryAt(dav, '/')];
  await mustRun(davit.env, 'recover');
  await expect.poll(async () => (await viewOf(dav)).fingerprint, PATIENT).not.toBe(before.fingerprint);
  expect((await viewOf(dav)).names).toEqual(before.names);
  expect((await entryAt(dav, '/')).etag).not.toBe(etag);
  expect((await write('after-command')).id).toBeGreaterThan(before.id + 1e8);
  expect(await mustRun(davit.env, 'fsck')).toContain('No damage');
});

it.runIf(needs('pgbouncer'))(
  'notices a failover, and restores, behind a pooler whose connections outlive both',
  async () => {
    const [standby, direct] = [await startStandby(), davit.env.DAVIT_DATABASE_URL!];
    const pooler = await forThisTest(startPgBouncer(direct, { mode: 'transaction' }));
    const env = { ...davit.env, DAVIT_DATABASE_URL: pooler.through(direct) };
    await davit.processes[0].restart(env);
    await mustRun(env, 'backup');
    await standby.catchUpWith(primary);
    replication.leadTo(undefined);
    await standby.promote();
    const before = await write('pooled');
    const harm = watchFor('pooled', before.fingerprint, dav, dav);
    address.leadTo((primary = standby));
    await expectProtected('pooled', before);
    expect(await harm()).toEqual([]);

    const recovered = await write('unsaved');
    await mustRun(env, 'restore', '--force');
    await expectProtected('unsaved', recovered);
  },
);
