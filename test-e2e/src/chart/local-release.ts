import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, type Sandbox } from '@davit/test-servers';
import { MAIN, type ProcessPlan } from '../deployment/plan.js';
import { render } from './helm.js';
import { type Manifest, parseManifests, type PodSpec } from './manifests.js';

export type Objects = Map<string, Record<string, string>>;

export interface ReleaseInput {
  readonly values: object;
  /** What the operator has made before installing. */
  readonly secrets: Objects;
  readonly configMaps?: Objects;
}

interface Replica {
  readonly name: string;
  readonly labels: Record<string, string>;
  readonly spec: PodSpec;
  /** The loopback port that stands for each of the container's, by its name. */
  readonly ports: Record<string, number>;
}

/**
 * Turns the rendered chart into local processes. Commands, variables and probes are the chart's own; only
 * hosts, ports and the paths of volumes are rewritten.
 */
export class LocalRelease {
  private constructor(
    private readonly sandbox: Sandbox,
    private readonly manifests: readonly Manifest[],
    private readonly replicas: readonly Replica[],
    readonly secrets: Objects,
    private readonly configMaps: Objects,
  ) {}

  static async install(
    sandbox: Sandbox,
    { values, secrets, configMaps = new Map() }: ReleaseInput,
  ): Promise<LocalRelease> {
    const manifests = parseManifests(await render(values));
    const replicas: Replica[] = [];
    for (const manifest of manifests) {
      if (manifest.kind === 'ConfigMap') configMaps.set(manifest.metadata.name, manifest.data);
      if (manifest.kind !== 'Deployment' && manifest.kind !== 'StatefulSet') continue;
      const { metadata, spec } = manifest.spec.template;
      for (let index = 0; index < manifest.spec.replicas; index++) {
        const ports: Record<string, number> = {};
        for (const { name } of spec.containers[0].ports) ports[name] = await freePort();
        replicas.push({ name: `${manifest.metadata.name}-${index}`, labels: metadata.labels, spec, ports });
      }
    }
    return new LocalRelease(sandbox, manifests, replicas, secrets, configMaps);
  }

  /** Every replica of the Deployments and StatefulSets. */
  plans(): ProcessPlan[] {
    return this.replicas.map((replica) => this.plan(replica));
  }

  /** Runs a Pod, Job or CronJob to its end, and returns its output. It throws if that fails. */
  run(name: string): Promise<string> {
    const [spec] = this.manifests.flatMap((each) => {
      if (each.metadata.name !== name) return [];
      if (each.kind === 'CronJob') return each.spec.jobTemplate.spec.template.spec;
      return each.kind === 'Pod' ? each.spec : each.kind === 'Job' ? each.spec.template.spec : [];
    });
    if (!spec) throw new Error(`The chart has no Pod, Job or CronJob named ${name}`);
    const { argv, env } = this.plan({ name, labels: {}, spec, ports: {} });
    return this.sandbox.run(argv, { env });
  }

  private plan(replica: Replica): ProcessPlan {
    const [container] = replica.spec.containers;
    const local = (text: string): string => this.localize(text, replica);
    const env: Record<string, string> = {};
    const expand = (text: string): string =>
      text.replace(/\$\((\w+)\)/g, (whole, name: string) => env[name] ?? whole);
    for (const { configMapRef, secretRef } of container.envFrom) {
      const source = configMapRef
        ? find(this.configMaps, configMapRef.name)
        : find(this.secrets, secretRef?.name ?? '');
      for (const [name, value] of Object.entries(source)) env[name] = local(value);
    }
    for (const { name, value = '', valueFrom } of container.env) {
      const reference = valueFrom?.secretKeyRef;
      const found = reference
        ? find(this.secrets, reference.name)[reference.key]
        : expand(local(valueFrom?.fieldRef ? '127.0.0.1' : value));
      if (found === undefined && reference?.optional) continue;
      if (found === undefined) throw new Error(`The Secret ${reference?.name} has no key ${reference?.key}`);
      env[name] = found;
    }
    const [program = '', ...args] = [...container.command, ...container.args].map((word) =>
      expand(local(word)),
    );
    const urlOf = (port: string, path = ''): string => `http://127.0.0.1:${replica.ports[port]}${path}`;
    const [ready, alive] = [container.readinessProbe, container.livenessProbe].map(
      (probe) => probe?.httpGet && urlOf(probe.httpGet.port, probe.httpGet.path),
    );
    return {
      service: replica.labels['app.kubernetes.io/component'] ?? '',
      argv: program === 'davit' ? [process.execPath, MAIN, ...args] : [program, ...args],
      env: { PATH: process.env.PATH, ...env },
      url: urlOf('http'),
      opsUrl: urlOf('ops'),
      readiness: ready ?? replica.ports.server ?? 0,
      liveness: alive,
    };
  }

  private localize(text: string, { name, spec, ports }: Replica): string {
    const [{ ports: declared, volumeMounts }] = spec.containers;
    const ownPort = declared.find(({ containerPort }) => String(containerPort) === text);
    if (ownPort) return String(ports[ownPort.name]);
    if (text === '0.0.0.0') return '127.0.0.1';
    const mount = volumeMounts.find(
      ({ mountPath }) => mountPath !== '/tmp' && `${text}/`.startsWith(`${mountPath}/`),
    );
    if (!mount)
      return text.replace(/\b(davit-[\w-]+):(\d+)/, (_, host: string, port: string) =>
        this.resolve(host, Number(port)),
      );

    const volume = spec.volumes.find((each) => each.name === mount.name);
    const folder = volume?.hostPath?.path ?? this.volumeFolder(name, mount.name);
    for (const { configMap, secret } of volume?.projected?.sources ?? [{ configMap: volume?.configMap }]) {
      const files = configMap
        ? find(this.configMaps, configMap.name)
        : secret && find(this.secrets, secret.name);
      for (const [file, content] of Object.entries(files ?? {})) writeFileSync(join(folder, file), content);
    }
    return folder + text.slice(mount.mountPath.length);
  }

  /** As cluster DNS and the Service would: to the first replica that its selector matches. */
  private resolve(host: string, port: number): string {
    const [service] = this.manifests.flatMap((each) =>
      each.kind === 'Service' && each.metadata.name === host ? each.spec : [],
    );
    const target = service?.ports.find((each) => each.port === port)?.targetPort ?? '';
    const replica = this.replicas.find(({ labels }) =>
      Object.entries(service?.selector ?? {}).every(([name, value]) => labels[name] === value),
    );
    if (!replica?.ports[target]) throw new Error(`No Service leads from ${host}:${port} to a pod`);
    return `127.0.0.1:${replica.ports[target]}`;
  }

  private volumeFolder(pod: string, volume: string): string {
    const folder = this.sandbox.path(pod, volume);
    mkdirSync(folder, { recursive: true });
    return folder;
  }
}

function find(objects: Objects, name: string): Record<string, string> {
  const found = objects.get(name);
  if (!found) throw new Error(`There is no ConfigMap or Secret named ${name}`);
  return found;
}
