import { randomBytes } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { needs } from '@davit/test-servers';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { testSandbox } from '../specs/sandbox.fixture.js';
import { openPush } from '../specs/sign-in/push.fixture.js';
import { type Access, accountOn, Cleanup, runLitmus, SyncFolder, writeLocal } from '../src/index.js';
import { canRunKubernetes, REPOSITORY, startCluster } from './cluster.fixture.js';
import { documented, Namespace } from './namespace.fixture.js';
import { openSite, SERVICES, startTraefik, underLoad } from './site.fixture.js';

const PSQL = 'kubectl exec davit-postgresql-0 -- psql --username davit --command';
const AWKWARD = 'a 100% #1; é?.txt';

describe.runIf(canRunKubernetes() && needs('litmus', 'nextcloudcmd'))('Davit on Kubernetes', () => {
  const cleanup = new Cleanup();
  let namespace: Namespace;
  let traefik: Awaited<ReturnType<typeof startTraefik>>;
  let site: Access;
  let slowUploads: Promise<(number | string)[]>;

  const replicas = async () =>
    (await namespace.get<{ spec: { replicas: number } }>('deployment davit-scanner')).spec.replicas;
  const status = async () => (await site.anonymous.get('/status.php')).status;

  beforeAll(async () => {
    namespace = await Namespace.create(cleanup, await startCluster(cleanup));
  });
  afterEach(async ({ task }) => {
    if (task.result?.state === 'fail') console.error(await namespace.describe());
  });
  afterAll(() => cleanup.run());

  it('installs a trial that fits a laptop, and passes its helm test', async () => {
    expect(await namespace.sh(documented('A trial')[0])).toMatch(/davit-self-test[^]*Succeeded/);
    const requests = (await namespace.pods()).map(({ spec }) => spec.containers[0]!.resources.requests);
    const total = (name: 'cpu' | 'memory') => requests.reduce((sum, each) => sum + parseInt(each[name]), 0);
    expect([requests.length, total('cpu'), total('memory')]).toEqual([12, 300, 1344]);
  });

  it('names the right pod for a command that is given in the wrong one', async () => {
    const davit = (service: string, command: string) =>
      namespace.sh(`kubectl exec deploy/davit-${service} -- davit ${command}`);
    await expect(davit('gateway', 'restore')).rejects.toThrow("in the updater's pod");
    await expect(davit('updater', 'status')).rejects.toThrow("in a gateway's pod");
    expect(await davit('updater', 'updater')).toMatch(/backup +none yet/);
  });

  it("offers the trial's bucket by S3 alone, and only with a login", async () => {
    const sockets = await namespace.sh('kubectl exec davit-s3-0 -- cat /proc/net/tcp /proc/net/tcp6');
    const open = [...sockets.matchAll(/: 0+:(\w+) 0+:0000 0A/g)].map(([, port]) => parseInt(port!, 16));
    // SeaweedFS has no way to close the second, which is the gRPC port of its S3 gateway.
    expect(new Set(open)).toEqual(new Set([8333, 18333]));
    const probe = `fetch('http://davit-s3:8333/davit/').then(({ status }) => console.log(status))`;
    expect(await namespace.sh('kubectl exec -i deploy/davit-updater -- node', probe)).toBe('403\n');
  });

  it('runs from its image alone, with the embedded database', async () => {
    const script = `davit serve >/tmp/log & until davit status >/dev/null 2>&1; do kill -0 $! || exit; sleep 1; done
      davit self-test; smbclient --version; kill $!; wait`;
    const image = await namespace.sh(`kubectl get deploy/davit-gateway -o jsonpath='{..image}'`);
    const pod = {
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { name: 'embedded' },
      spec: {
        restartPolicy: 'Never',
        enableServiceLinks: false,
        securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
        containers: [
          {
            name: 'davit',
            image,
            command: ['sh', '-c', script],
            // Loads what only tracing needs.
            env: [{ name: 'OTEL_TRACES_EXPORTER', value: 'console' }],
            securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
          },
        ],
      },
    };
    expect(image).toContain(REPOSITORY);
    await namespace.sh('kubectl create --filename -', JSON.stringify(pod));
    await expect.poll(() => namespace.sh('kubectl get pod embedded')).toMatch(/Completed|Error/);
    expect(await namespace.sh('kubectl logs embedded; kubectl delete pod embedded')).toMatch(
      /Stored and read a file.\nVersion 4/,
    );
  });

  it('goes behind Traefik, as a user that the image does not know, and keeps its Secret', async () => {
    const key = await namespace.secret('master-key');
    traefik = await startTraefik(namespace);
    const claim = { accessModes: ['ReadWriteOnce'], resources: { requests: { storage: '1Gi' } } };
    await namespace.sh(
      'kubectl create --filename -',
      JSON.stringify({
        apiVersion: 'v1',
        kind: 'PersistentVolumeClaim',
        metadata: { name: 'archive' },
        spec: claim,
      }),
    );
    const archive = { class: 'Local', options: { datadir: '/mnt/archive' } };
    await namespace.upgrade({
      ...traefik.values,
      podSecurityContext: { runAsUser: 1000650000, runAsGroup: 0 },
      serviceAccount: { annotations: { example: 'role' } },
      commonLabels: { team: 'files' },
      services: {
        ...traefik.values.services,
        mounts: {
          replicas: 2,
          extraVolumes: [{ name: 'archive', persistentVolumeClaim: { claimName: 'archive' } }],
          extraVolumeMounts: [{ name: 'archive', mountPath: '/mnt/archive' }],
        },
      },
      mounts: { definitions: { user: { admin: { '/$user/files/Archive': archive } } } },
    });
    site = await openSite(namespace, traefik.url);
    expect(await namespace.secret('master-key')).toBe(key);

    // They take over a minute, so the next tests run meanwhile.
    const user = await site.newUser();
    async function* slowly() {
      for (let second = 0; second < 70; second++, await sleep(1000)) yield Buffer.alloc(1000);
    }
    slowUploads = Promise.all(
      [traefik.url, traefik.stockUrl].map((url, index) =>
        accountOn({ urls: [url, url] }, user)
          .dav.put(`/slow-${index}`, slowly(), { 'content-length': 70_000 })
          .then(({ status }) => status, String),
      ),
    );
  });

  it('passes litmus', async () => {
    const user = await site.newUser();
    expect(await runLitmus(testSandbox(), user.dav.url('/'), user)).toEqual({
      passed: { basic: 16, copymove: 13, props: 30, locks: 41, http: 4 },
      complaints: [],
    });
  });

  it('syncs a folder both ways with nextcloudcmd, over TLS', async () => {
    const [user, large] = [await site.newUser(), randomBytes(12e6)];
    const options = { client: 'nextcloudcmd', url: traefik.tlsUrl, login: user, chunkSize: 5e6 } as const;
    const folder = new SyncFolder(testSandbox(), 'folder', options);
    await writeLocal(folder.path(`up/${AWKWARD}`), 'up');
    await writeLocal(folder.path('large'), large);
    await user.dav.put(`/${AWKWARD}`, 'down');
    await folder.sync('--trust');
    expect((await user.dav.get(`/up/${AWKWARD}`)).text).toBe('up');
    expect((await user.dav.get('/large')).body.equals(large)).toBe(true);
    expect(await readFile(folder.path(AWKWARD), 'utf8')).toBe('down');
  });

  it('rescans a mount with kubectl create job', async () => {
    const write = (name: string) =>
      namespace.sh(
        `kubectl exec deploy/davit-mounts -- sh -c 'mkdir -p /mnt/archive/a && echo x >/mnt/archive/a/${name}'`,
      );
    const scanned = (job: string) =>
      namespace.sh(`kubectl wait --for condition=Complete job/${job} --timeout 3m; kubectl logs job/${job}`);
    const [everything, oneUser] = documented('External storage');
    await write('one');
    await namespace.sh(everything);
    expect(await scanned('rescan')).toMatch(/Scanned [1-9]/);
    expect(await site.admin.dav.stat('/Archive')).toMatchObject({ size: 2 });
    await write('two');
    await namespace.sh(oneUser!.replaceAll('alice', 'admin'));
    expect(await scanned('rescan-admin')).toMatch(/Scanned [1-9]/);
    expect(await site.admin.dav.stat('/Archive')).toMatchObject({ size: 4 });
  });

  it('passes a websocket, and an upload of over a minute that Traefik would otherwise end', async () => {
    const user = await site.newUser();
    const { heard } = await openPush(traefik.url, user);
    const [documentedWay, stock] = await slowUploads;
    expect(documentedWay).toBe(201);
    expect(stock).not.toBe(201);
    await user.dav.put('/f', 'x');
    await expect.poll(() => heard).toEqual(['authenticated', 'notify_file']);
  });

  it('fails no request and loses no write while each of its pods is deleted', async () => {
    const pods = (await namespace.pods()).map(({ metadata }) => metadata.name);
    // One replica of every service at once, as when a node is drained. Then the other.
    const rounds = [0, 1].map((index) =>
      [...SERVICES, 'updater'].flatMap(
        (service) => pods.filter((name) => name.startsWith(`davit-${service}-`))[index] ?? [],
      ),
    );
    expect(rounds.flat()).toHaveLength(15);
    await underLoad(await site.newUser(), async () => {
      for (const names of rounds) {
        await namespace.sh(`kubectl delete pod ${names.join(' ')}`);
        await namespace.settled();
      }
    });
  });

  it('fails no request and loses no write during an upgrade and a rollback, each after kubectl scale', async () => {
    const level = () => namespace.sh('kubectl exec deploy/davit-gateway -- sh -c "echo \\$DAVIT_LOG_LEVEL"');
    await underLoad(await site.newUser(), async () => {
      await namespace.sh('kubectl scale deployment davit-scanner --replicas 1');
      await namespace.upgrade({ settings: { DAVIT_LOG_LEVEL: 'warn' } });
      expect([await level(), await replicas()]).toEqual(['warn\n', 2]);
      await namespace.sh('kubectl scale deployment davit-scanner --replicas 1; helm rollback davit --wait');
      await namespace.settled();
      expect([await level(), await replicas()]).toEqual(['\n', 2]);
    });
  });

  it('keeps its replicas when the autoscaler is turned on, and leaves none at 0', async () => {
    const autoscaling = (enabled: boolean) => ({ services: { scanner: { autoscaling: { enabled } } } });
    const generation = async () =>
      (await namespace.get<{ metadata: { generation: number } }>('deployment davit-scanner')).metadata
        .generation;
    // The autoscaler would soon hide a drop, but not that the spec was written.
    const before = await generation();
    await namespace.upgrade(autoscaling(true));
    expect([await replicas(), await generation()]).toEqual([2, before]);
    await namespace.sh('kubectl scale deployment davit-scanner --replicas 0');
    await namespace.upgrade({});
    expect(await replicas()).toBe(2);
    await namespace.sh('kubectl scale deployment davit-scanner --replicas 3');
    await namespace.upgrade(autoscaling(false));
    expect(await replicas()).toBe(2);
  });

  it('says that its schema is gone, and restores a backup of over 70 MiB that was streamed to a file', async () => {
    const [backUp, restore] = documented('A backup in a file');
    const user = await site.newUser();
    await user.dav.put('/kept', 'kept');
    await namespace.sh(
      `${PSQL} "CREATE TABLE ballast AS SELECT encode(sha512(n::text::bytea), 'base64') FROM generate_series(1, 1200000) n"`,
    );
    await namespace.sh(backUp);
    expect((await stat(namespace.sandbox.path('davit.backup'))).size).toBeGreaterThan(70 * 2 ** 20);

    await namespace.sh(`${PSQL} 'DROP SCHEMA public CASCADE; CREATE SCHEMA public'`);
    await expect.poll(status).toBe(503);
    await expect.poll(() => namespace.sh('kubectl logs deploy/davit-metadata')).toContain('davit restore');
    await namespace.sh(restore!);
    await expect.poll(async () => (await user.dav.get('/kept')).text).toBe('kept');
    await namespace.settled();
  });

  it('recovers from a deleted database, and a client uploads what is newer than the backup', async () => {
    const user = await site.newUser();
    const folder = new SyncFolder(testSandbox(), 'folder', {
      client: 'nextcloudcmd',
      url: traefik.url,
      login: user,
    });
    await writeLocal(folder.path('older'), 'older');
    await folder.sync();
    await namespace.sh(
      'kubectl create job --from=cronjob/davit-backup backup; kubectl wait --for condition=Complete job/backup --timeout 3m',
    );
    await writeLocal(folder.path('newer'), 'newer');
    await folder.sync();

    await namespace.sh(
      `kubectl delete pvc data-davit-postgresql-0 --wait=false
       kubectl delete pod davit-postgresql-0
       kubectl wait --for create pod/davit-postgresql-0 --timeout 2m
       kubectl wait --for condition=Ready pod/davit-postgresql-0 --timeout 3m
       kubectl delete pod --selector 'app.kubernetes.io/component in (updater, metadata)'`,
    );
    await expect.poll(status).toBe(503);
    await expect
      .poll(() => namespace.sh('kubectl logs deploy/davit-metadata').catch(String))
      .toContain('davit restore');
    await expect
      .poll(() => namespace.sh('kubectl get pods -l app.kubernetes.io/component=updater'))
      .toContain('Running');
    expect(await namespace.sh(documented('The database is lost')[0])).toContain('No damage');
    await expect.poll(async () => (await user.dav.get('/older')).text).toBe('older');
    await namespace.settled();
    expect(await user.dav.stat('/newer')).toBeUndefined();
    await folder.sync();
    expect((await user.dav.get('/newer')).text).toBe('newer');
  });

  it('tells clients of lost commits with one command', async () => {
    const user = await site.newUser();
    await user.dav.put('/f', 'x');
    const before = (await user.dav.stat('/'))!.etag;
    await namespace.sh(documented('After a database failover')[0]);
    await expect.poll(async () => (await user.dav.stat('/'))!.etag).not.toBe(before);
    expect((await user.dav.get('/f')).text).toBe('x');
  });

  it('leaves only its data when it is uninstalled, and nothing after the last step', async () => {
    const [uninstall, erase] = documented('Uninstalling');
    await namespace.sh('helm test davit; kubectl delete pvc archive --wait=false');
    const left = async () =>
      (
        await namespace.sh(
          'kubectl get all,pvc,secret,configmap,serviceaccount,role,rolebinding --output name',
        )
      )
        .split('\n')
        .filter((name) => name.includes('davit'));
    await namespace.sh(uninstall);
    await expect
      .poll(left)
      .toEqual([
        ...['nats', 'postgresql', 's3'].map((name) => `persistentvolumeclaim/data-davit-${name}-0`),
        'secret/davit',
      ]);
    await namespace.sh(erase!);
    await expect.poll(left).toEqual([]);
  });
});
