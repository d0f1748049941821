import { randomBytes, randomUUID } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import { needs, Sandbox, startNats, startPostgres, startRedis } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import {
  accessTo,
  type Build,
  BUILD_TIMEOUT_MS,
  buildReleased,
  Cleanup,
  type DavitProcess,
  type Environment,
  needsCommit,
  RELEASED_COMMITS,
  TODAY,
} from '../../../src/index.js';
import { command, serve } from './builds.fixture.js';
import { testChanges } from './changes.fixture.js';

type Code = 'released' | 'new';

/** The services of each process. Those that take no part in a change share a process with one that does. */
const PROCESSES = {
  metadata: ['metadata', 'accounts', 'encryption'],
  mounts: ['mounts', 'scanner'],
  gateway: ['gateway'],
};
type Role = keyof typeof PROCESSES;

/** Every way to mix the three. The order starts few processes. In the last, NATS picks a replica for each call. */
const STAGES: Record<Role, Code[]>[] = [
  { metadata: ['released'], mounts: ['released'], gateway: ['new'] },
  { metadata: ['released'], mounts: ['new'], gateway: ['new', 'released'] },
  { metadata: ['new'], mounts: ['new'], gateway: ['released'] },
  { metadata: ['new'], mounts: ['released'], gateway: ['released', 'new'] },
  { metadata: ['new', 'released'], mounts: ['released', 'new'], gateway: ['released', 'new'] },
];

for (const commit of RELEASED_COMMITS)
  describe.runIf(needs('nats-server', 'redis') && needsCommit(commit))(`replicas of ${commit}`, () => {
    const cleanup = new Cleanup();
    const adminPassword = randomUUID();
    const running: Record<Role, Map<Code, DavitProcess>> = {
      metadata: new Map(),
      mounts: new Map(),
      gateway: new Map(),
    };
    let builds: Record<Code, Build>;
    let sandbox: Sandbox;
    let env: Environment;

    /** As a rolling upgrade does: the new replicas start before the others are told to stop. */
    async function runOnly(role: Role, wanted: Code[]) {
      const replicas = running[role];
      for (const code of wanted.filter((each) => !replicas.has(each)))
        replicas.set(code, await serve(sandbox, builds[code], env, ...PROCESSES[role]));
      for (const [code, replica] of replicas) {
        if (wanted.includes(code)) continue;
        expect(await replica.kill('SIGTERM')).toMatchObject({ code: 0 });
        replicas.delete(code);
      }
    }

    function through(gateway: Code) {
      const { url } = running.gateway.get(gateway)!;
      return accessTo({ mode: 'cluster', urls: [url, url], adminPassword, env });
    }

    beforeAll(async () => {
      builds = { released: await buildReleased(commit), new: TODAY };
      const [postgres, nats, redis] = [
        cleanup.own(await startPostgres()),
        cleanup.own(await startNats()),
        cleanup.own(await startRedis()),
      ];
      sandbox = new Sandbox('replicas');
      cleanup.add(() => sandbox.close());
      env = {
        DAVIT_DATA_DIR: sandbox.path('data'),
        DAVIT_DATABASE_URL: await postgres.createDatabase(),
        DAVIT_NATS_URL: nats.url,
        DAVIT_REDIS_URL: redis.url,
        DAVIT_BLOB_STORE: pathToFileURL(sandbox.path('store')).href,
        DAVIT_ADMIN_PASSWORD: adminPassword,
        DAVIT_ENCRYPTION: 'on',
        DAVIT_MASTER_KEY: randomBytes(32).toString('base64'),
      };
      await command(builds.released, env, 'upgrade');
      await Promise.all([
        runOnly('metadata', ['released']),
        runOnly('mounts', ['released']),
        runOnly('gateway', ['released']),
      ]);
      await command(TODAY, env, 'upgrade');
      await runOnly('gateway', ['released', 'new']);
    }, BUILD_TIMEOUT_MS);
    afterAll(() => cleanup.run());

    for (const { metadata, mounts, gateway } of STAGES)
      describe(`with ${metadata.join(' and ')} metadata, ${mounts.join(' and ')} mounts`, () => {
        beforeAll(() => Promise.all([runOnly('metadata', metadata), runOnly('mounts', mounts)]));
        for (const code of gateway) describe(`and a ${code} gateway`, () => testChanges(() => through(code)));
      });

    it('leave no damage, and none of this is taken for lost commits', async () => {
      expect(await command(TODAY, env, 'fsck', '--deep')).toContain('No damage');
      const runs = await command(TODAY, env, 'updater');
      expect(runs).toContain('Latest upgrade: done');
      expect(runs).not.toContain('Latest recovery');
    });
  });
