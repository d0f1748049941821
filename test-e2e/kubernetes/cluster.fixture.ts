import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { RELEASE } from '@davit/config';
import { CONDA_PREFIX, freePort, isListening, needs, Sandbox } from '@davit/test-servers';
import type { Cleanup } from '../src/index.js';

/** A contributor's own cluster, and the repository there that holds the image. */
const OWN = process.env.E2E_KUBECONFIG;
export const REPOSITORY = (OWN && process.env.E2E_REPOSITORY) || 'davit';

export const PATH = [`${CONDA_PREFIX}/bin`, process.env.PATH].join(delimiter);
const IMAGES = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'davit/images');
const script = (name: string) => join(import.meta.dirname, name);

export function canRunKubernetes() {
  if (OWN) return needs('helm', 'kubectl');
  if (process.getuid?.() === 0 && existsSync('/sys/fs/cgroup/memory'))
    return needs('helm', 'kubectl', 'kubernetes', 'images', 'openssl');
  const reason =
    'Starting Kubernetes needs root and cgroup v1. To use a cluster of your own, set E2E_KUBECONFIG.';
  if (process.env.CI === 'true') throw new Error(`CI must not skip tests. ${reason}`);
  process.stderr.write(`Skipping the tests on Kubernetes. ${reason}\n`);
  return false;
}

export interface Cluster {
  readonly kubeconfig: string;
  /** Returns a loopback port that leads to a port of a Service. */
  reach(service: { namespace: string; name: string; address: string }, port: number): Promise<number>;
}

/** `sources` has the folder to build for each tag of Davit's image. */
export async function startCluster(
  cleanup: Cleanup,
  sources = { [RELEASE.version]: RELEASE.root },
): Promise<Cluster> {
  const sandbox = new Sandbox('k8s');
  cleanup.add(() => sandbox.close());
  const env = { ...process.env, PATH };
  const listen = async (command: (port: number) => [string, ...string[]]) => {
    const port = await freePort();
    await sandbox.spawn(command(port), { env }).until(() => isListening(port));
    return port;
  };
  if (OWN)
    return {
      kubeconfig: OWN,
      reach: ({ namespace, name }, target) =>
        listen((port) => [
          'kubectl',
          'port-forward',
          `--kubeconfig=${OWN}`,
          `--namespace=${namespace}`,
          `service/${name}`,
          `${port}:${target}`,
        ]),
    };

  const images = (...args: string[]) =>
    sandbox.run([script('images.sh'), ...args], { env, timeoutMs: 25 * 60_000 });
  for (const [tag, source] of Object.entries(sources)) {
    const began = Date.now();
    const bytes = Number((await images('build', IMAGES, source, `davit:${tag}`)).trim().split('\n').at(-1));
    console.log(
      `Built davit:${tag} (${Math.round(bytes / 1e6)} MB) in ${Math.round((Date.now() - began) / 1000)} s.`,
    );
  }
  const folder = sandbox.path('cluster');
  const cluster = sandbox.spawn([script('cluster.sh'), folder, String(await freePort())], { env });
  cleanup.add(() => cluster.kill('SIGTERM', 90_000));
  await cluster.until(() => cluster.output().includes('READY'), 300_000);
  await images('import', IMAGES, folder, ...Object.keys(sources).map((tag) => `davit:${tag}`));
  return {
    kubeconfig: join(folder, 'kubeconfig'),
    // Not through port-forward, which ends with all its connections when one is reset.
    async reach({ address }, target) {
      const socket = sandbox.path(`${address}-${target}.sock`);
      await sandbox
        .spawn(
          [
            join(folder, 'enter'),
            'socat',
            `UNIX-LISTEN:${socket},fork,backlog=64`,
            `TCP:${address}:${target},nodelay`,
          ],
          { env },
        )
        .until(() => existsSync(socket));
      return listen((port) => [
        'socat',
        `TCP-LISTEN:${port},bind=127.0.0.1,fork,nodelay,backlog=64`,
        `UNIX:${socket}`,
      ]);
    },
  };
}
