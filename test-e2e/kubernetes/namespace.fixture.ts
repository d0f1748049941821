import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { RELEASE } from '@davit/config';
import { Sandbox } from '@davit/test-servers';
import { expect } from 'vitest';
import { codeBlocks } from '../specs/standalone/docs/manual.fixture.js';
import type { Cleanup } from '../src/index.js';
import { type Cluster, PATH, REPOSITORY } from './cluster.fixture.js';

/** The code blocks under a heading of docs/kubernetes.md. */
export function documented(heading: string) {
  const blocks = codeBlocks('kubernetes.md', heading);
  return blocks.map((text) => text.replaceAll('REGISTRY/davit', REPOSITORY)) as [string, ...string[]];
}

export interface Pod {
  metadata: { name: string; labels: Record<string, string>; deletionTimestamp?: string };
  spec: { containers: { resources: { requests: { cpu: string; memory: string } } }[] };
  status: { phase: string; containerStatuses?: { ready: boolean; restartCount: number }[] };
}

/** A namespace under Pod Security "restricted", and an operator's shell that has it as its default. */
export class Namespace {
  readonly name = `davit-test-${randomBytes(4).toString('hex')}`;
  /** The shell's working folder, which has the chart where a checkout has it. */
  readonly sandbox = new Sandbox('operator');

  private constructor(private readonly cluster: Cluster) {}

  static async create(cleanup: Cleanup, cluster: Cluster) {
    const namespace = new Namespace(cluster);
    const { name, sandbox } = namespace;
    cleanup.add(() => sandbox.close());
    await symlink(join(RELEASE.root, 'charts'), sandbox.path('charts'));
    const config = await namespace.sh(
      'kubectl --kubeconfig "$(cat)" config view --flatten --minify',
      cluster.kubeconfig,
    );
    await writeFile(sandbox.path('kubeconfig'), config, { mode: 0o600 });
    await namespace.sh(
      `kubectl create namespace ${name}; kubectl config set-context --current --namespace ${name}`,
    );
    cleanup.add(() => namespace.sh(`kubectl delete namespace ${name} --wait=false`));
    await namespace.sh(
      `kubectl label namespace ${name} pod-security.kubernetes.io/{enforce,warn}=restricted
       kubectl wait --for create serviceaccount/default`,
    );
    return namespace;
  }

  /** Returns the standard output. It throws if a command fails, or is warned of by Pod Security. */
  async sh(commands: string, input = '') {
    const running = promisify(execFile)('bash', ['-euo', 'pipefail', '-c', commands], {
      cwd: this.sandbox.dir,
      env: { ...process.env, PATH, KUBECONFIG: this.sandbox.path('kubeconfig') },
      maxBuffer: 2 ** 26,
    });
    running.child.stdin!.on('error', () => undefined).end(input);
    const { stdout, stderr } = await running.catch((error: Error & { stdout: string }) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    });
    expect(stderr).not.toContain('PodSecurity');
    return stdout;
  }

  async get<T>(what: string): Promise<T> {
    return JSON.parse(await this.sh(`kubectl get ${what} --output json`));
  }

  /** Of the release, unless they have ended. */
  async pods() {
    const { items } = await this.get<{ items: Pod[] }>('pods --selector app.kubernetes.io/instance=davit');
    return items.filter(({ status }) => !['Succeeded', 'Failed'].includes(status.phase));
  }

  /** Waits until every pod of the release is ready, and none is on its way out. */
  async settled() {
    const unsettled = async () =>
      (await this.pods())
        .filter(({ metadata, status }) => metadata.deletionTimestamp || !status.containerStatuses?.[0]?.ready)
        .map(({ metadata }) => metadata.name);
    await expect.poll(unsettled).toEqual([]);
  }

  /** Changes only the given values. */
  async upgrade(values: object, flags = '') {
    await this.sh(
      `helm upgrade davit charts/davit --reuse-values --values - --wait ${flags}`,
      JSON.stringify(values),
    );
    await this.settled();
  }

  async secret(key: string) {
    return atob((await this.get<{ data: Record<string, string> }>('secret davit')).data[key]!);
  }

  async reach(name: string, port: number) {
    const { spec } = await this.get<{ spec: { clusterIP: string } }>(`service ${name}`);
    return this.cluster.reach({ namespace: this.name, name, address: spec.clusterIP }, port);
  }

  /** What someone would look at first, when a test has failed. */
  describe() {
    return this.sh(
      `set +e; kubectl get pods; kubectl get events --field-selector type=Warning | tail -n 20
       for pod in $(kubectl get pods --output name); do echo "== $pod"; kubectl logs --tail 8 $pod | cut -c -400; done; true`,
    );
  }
}
