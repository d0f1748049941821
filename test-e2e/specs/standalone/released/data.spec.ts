import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { cp, rm } from 'node:fs/promises';
import { freePort, Sandbox } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import {
  accessTo,
  type Account,
  addAwkwardFiles,
  type Build,
  BUILD_TIMEOUT_MS,
  buildReleased,
  type DavitProcess,
  describeTree,
  type Environment,
  needsCommit,
  RELEASED_COMMITS,
  TODAY,
  writeLocal,
} from '../../../src/index.js';
import { api } from '../../api/api.fixture.js';
import { entryAt, sha1 } from '../../dav/dav.fixture.js';
import { filesBelow } from '../stored.fixture.js';
import { viewOf } from '../updater/recovery.fixture.js';
import { command, serve } from './builds.fixture.js';
import { type Household, inventoryOf, moveIn, PLAIN, SEALED } from './household.fixture.js';
import { answered, finishChunks } from './requests.fixture.js';

// The tests of one commit follow each other, as an operator's steps would.
for (const commit of RELEASED_COMMITS)
  describe.runIf(needsCommit(commit))(`what ${commit} stored`, { timeout: 120_000 }, () => {
    let sandbox: Sandbox;
    let env: Environment;
    let server: DavitProcess;
    let household: Household;
    let before: Awaited<ReturnType<typeof inventoryOf>>;
    let fingerprint: string;
    let cursor: { href: string };
    let traveller: Account;

    const laptop = (...path: string[]) => sandbox.path('laptop', ...path);

    async function sync(build: Build) {
      const login = ['--user', traveller.id, '--password', traveller.password];
      const { actions, problems } = JSON.parse(
        await command(build, {}, 'sync', '--json', ...login, laptop(), server.url),
      );
      expect(problems).toEqual([]);
      return actions.map(({ action, path }: Record<string, string>) => `${action} ${path}`).sort();
    }

    async function stop() {
      expect(await server.kill('SIGTERM')).toMatchObject({ code: 0 });
    }

    async function expectLoginsToWork() {
      const { anonymous, ann, bob, phone, session, disabled, stranger } = household;
      await answered(200, phone.dav.get('/plain/copy'));
      expect((await answered(200, anonymous.get('/', { cookie: session }))).text).toContain(ann.id);
      await answered(401, stranger.get('/copy'));
      await answered(401, disabled.dav.get('/'));
      await answered(403, bob.dav.put('/renamed/new', 'text'));
    }

    beforeAll(async () => {
      const released = await buildReleased(commit);
      const adminPassword = randomUUID();
      sandbox = new Sandbox('stored');
      env = {
        DAVIT_DATA_DIR: sandbox.path('data'),
        DAVIT_PORT: String(await freePort()),
        DAVIT_ADMIN_PASSWORD: adminPassword,
      };
      server = await serve(sandbox, released, env);
      const access = accessTo({ mode: 'embedded', urls: [server.url, server.url], adminPassword, env });
      household = await moveIn(access, sandbox.path('mounted'), async () => {
        await stop();
        env = { ...env, DAVIT_ENCRYPTION: 'on' };
        server = await serve(sandbox, released, env);
      });

      traveller = await access.newUser();
      await addAwkwardFiles(laptop());
      for (const name of ['deleted here', 'deleted there', 'edited']) await writeLocal(laptop(name), name);
      await answered(201, traveller.dav.put('/downloaded', 'text'));
      expect(await sync(released)).toEqual(expect.arrayContaining(['upload edited', 'download downloaded']));

      before = await inventoryOf(household);
      ({ fingerprint } = await viewOf(household.ann.dav));
      cursor = (await api(household.ann.http, 'GET', '/changes')).json._links.next;
      await command(released, env, 'backup', '--output', sandbox.path('backup'));
      await stop();
      // All that a restore needs besides the backup.
      for (const name of ['store', 'master.key'])
        await cp(sandbox.path('data', name), sandbox.path('rescued', name), { recursive: true });
    }, BUILD_TIMEOUT_MS);
    afterAll(() => sandbox.close('SIGTERM'));

    it('has something of each kind', () => {
      const { trees, records } = before;
      expect(trees.owner).toMatchObject({
        '/plain/copy': { bytes: sha1(PLAIN) },
        '/sealed/chunked': { bytes: sha1(`${SEALED}end`) },
        '/local/f': { bytes: sha1(SEALED) },
        '/remote/f': { bytes: sha1('behind a password') },
      });
      expect(Object.keys(trees.recipient)).toEqual(expect.arrayContaining(['/renamed/copy', '/sealed/copy']));
      expect(trees.visitor).toHaveProperty(['/copy']);
      expect(Object.values(trees.trash)).toContainEqual(
        expect.objectContaining({ bytes: sha1('in the trash') }),
      );
      expect(Object.values(trees.versions)).toContainEqual(expect.objectContaining({ bytes: sha1('first') }));
      for (const [name, list] of Object.entries(records)) expect(list, name).not.toEqual([]);
      expect(records.properties).toEqual({ 'x:colour': 'red', 'oc:favorite': '1' });

      const stored = [sandbox.path('data/store/blobs'), sandbox.path('mounted')].flatMap(filesBelow);
      const texts = stored.map((path) => readFileSync(path, 'latin1'));
      expect([PLAIN, SEALED].map((text) => texts.some((each) => each.includes(text)))).toEqual([true, false]);
    });

    it("opens with today's code, with the same ids, ETags and bytes, and no damage", async () => {
      server = await serve(sandbox, TODAY, env);
      const { trees, records } = await inventoryOf(household);
      expect(trees).toEqual(before.trees);
      // Fields may have been added.
      expect(records).toMatchObject(before.records);
      expect(await viewOf(household.ann.dav)).toMatchObject({ fingerprint });
      await expectLoginsToWork();
      expect(await command(TODAY, env, 'fsck', '--deep')).toContain('No damage');
    });

    it('goes on with its locks, unfinished uploads, trash, mounts and change cursors', async () => {
      const { ann, remote, held, chunks, tus } = household;
      await answered(423, ann.dav.put('/sealed/copy', 'other'));
      await answered(204, ann.dav.put('/sealed/copy', 'mine', held));
      await answered(201, ann.http.put(`${chunks}/2`, 'and finished'));
      await answered(201, finishChunks(ann, chunks, '/finished'));
      await answered(204, tus.patch(3, 'def'));
      for (const { _links } of before.records.trash) await api(ann.http, 'POST', _links.restorations);
      await answered(201, ann.dav.put('/remote/new', 'through the mount'));

      const read = async (path: string) => (await answered(200, ann.dav.get(path))).text;
      expect(
        await Promise.all(['/finished', '/resumed', '/plain/deleted/f', '/sealed/deleted/f'].map(read)),
      ).toEqual(['begun and finished', 'abcdef', 'in the trash', 'in the trash']);
      expect((await remote.dav.get('/new')).text).toBe('through the mount');
      expect((await answered(200, api(ann.http, 'GET', cursor))).text).toContain('/finished');
    });

    it("is synced on from the client's journal, which tells a deletion from a new file", async () => {
      const { id } = await entryAt(traveller.dav, '/edited');
      await rm(laptop('deleted here'));
      await answered(204, traveller.dav.delete('/deleted there'));
      await writeLocal(laptop('edited'), 'edited since');
      const { 'deleted there': removed, ...kept } = await describeTree(laptop());

      expect(await sync(TODAY)).toEqual([
        'delete-local deleted there',
        'delete-remote deleted here',
        'upload edited',
      ]);
      expect([removed, await describeTree(laptop())]).toEqual([expect.any(String), kept]);
      expect(await traveller.dav.stat('/deleted here')).toBeUndefined();
      expect(await entryAt(traveller.dav, '/edited')).toMatchObject({ id, checksums: sha1('edited since') });
      expect(await sync(TODAY)).toEqual([]);
    });

    it("is restored from its backup by today's code", async () => {
      await stop();
      env = { ...env, DAVIT_DATA_DIR: sandbox.path('rescued') };
      await command(TODAY, env, 'restore', sandbox.path('backup'));
      server = await serve(sandbox, TODAY, env);

      const { trees, records } = await inventoryOf(household);
      expect(withoutFolderEtags(trees)).toEqual(withoutFolderEtags(before.trees));
      expect(records).toMatchObject(before.records);
      expect((await viewOf(household.ann.dav)).fingerprint).not.toBe(fingerprint);
      await expectLoginsToWork();
      expect(await command(TODAY, env, 'fsck', '--deep')).toContain('No damage');
    });
  });

/** A restore gives each folder a new ETag, so that clients look into it. */
function withoutFolderEtags(trees: object) {
  return JSON.parse(JSON.stringify(trees), (_, value) => (value?.isFolder ? { ...value, etag: '' } : value));
}
