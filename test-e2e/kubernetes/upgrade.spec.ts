import { randomBytes } from 'node:crypto';
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { RELEASE } from '@davit/config';
import { Sandbox } from '@davit/test-servers';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { type Access, type Account, Cleanup, extractCommit } from '../src/index.js';
import { canRunKubernetes, REPOSITORY, startCluster } from './cluster.fixture.js';
import { Namespace } from './namespace.fixture.js';
import { openSite, startTraefik, underLoad } from './site.fixture.js';

const FROM = process.env.UPGRADE_FROM!;

describe.runIf(canRunKubernetes())(`an upgrade from the chart and code of ${FROM}`, () => {
  const cleanup = new Cleanup();
  const bytes = randomBytes(12e6);
  let namespace: Namespace;
  let source: string;
  let site: Access;
  let owner: Account;

  const check = async (tag: string) => {
    await namespace.sh('kubectl delete pod davit-s3-0; kubectl wait --for create pod/davit-s3-0');
    await namespace.settled();
    expect(await namespace.sh(`kubectl get deploy/davit-gateway -o jsonpath='{..image}'`)).toBe(
      `${REPOSITORY}:${tag}`,
    );
    await expect.poll(async () => (await owner.dav.get('/old')).body.equals(bytes)).toBe(true);
    expect(
      await namespace.sh('helm test davit; kubectl exec deploy/davit-updater -- davit fsck --deep'),
    ).toContain('No damage');
  };

  beforeAll(async () => {
    const sandbox = new Sandbox('released');
    cleanup.add(() => sandbox.close());
    source = sandbox.path('source');
    await extractCommit(sandbox, FROM, source);
    // The first release's Dockerfile does not build, so every release is packed as this one is.
    for (const path of ['docker', '.dockerignore', 'scripts/build.js'])
      await cp(join(RELEASE.root, path), join(source, path), { recursive: true });
    const cluster = await startCluster(cleanup, { [FROM]: source, [RELEASE.version]: RELEASE.root });
    namespace = await Namespace.create(cleanup, cluster);
  });
  afterEach(async ({ task }) => {
    if (task.result?.state === 'fail') console.error(await namespace.describe());
  });
  afterAll(() => cleanup.run());

  it('starts from an installation of that commit', async () => {
    const { url, values } = await startTraefik(namespace);
    const small = { resources: { requests: { cpu: '25m' } } };
    const services = Object.fromEntries(
      Object.entries(values.services).map(([name, each]) => [name, { ...each, ...small }]),
    );
    await namespace.sh(
      `helm install davit ${source}/charts/davit --values - --wait`,
      JSON.stringify({ ...values, services, image: { repository: REPOSITORY, tag: FROM } }),
    );
    // The trial's bucket has one replica, so a change to it is an outage. It gets the change when the load has ended.
    await namespace.sh(
      `kubectl patch statefulset davit-s3 --patch '{"spec":{"updateStrategy":{"type":"OnDelete","rollingUpdate":null}}}'`,
    );
    site = await openSite(namespace, url);
    owner = await site.newUser();
    expect((await owner.dav.put('/old', bytes)).status).toBe(201);
  });

  it('fails no request and loses no write', async () => {
    await underLoad(await site.newUser(), () => namespace.upgrade({ image: { tag: RELEASE.version } }));
    await check(RELEASE.version);
  });

  it('nor does the rollback', async () => {
    await underLoad(await site.newUser(), async () => {
      await namespace.sh('helm rollback davit --wait');
      await namespace.settled();
    });
    await check(FROM);
  });

  it('nor does a second upgrade, and none of this is taken for lost commits', async () => {
    await underLoad(await site.newUser(), () => namespace.upgrade({ image: { tag: RELEASE.version } }));
    await check(RELEASE.version);
    const runs = await namespace.sh('kubectl exec deploy/davit-updater -- davit updater');
    expect(runs).toContain('Latest upgrade: done');
    expect(runs).not.toContain('Latest recovery');
  });
});
