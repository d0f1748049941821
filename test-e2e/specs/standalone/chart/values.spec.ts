import { cp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { needs } from '@davit/test-servers';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { CHART, helm, render } from '../../../src/index.js';
import { testSandbox } from '../../sandbox.fixture.js';

interface Metadata {
  name: string;
  labels: Record<string, string>;
  annotations: Record<string, string>;
}
interface Pod {
  metadata: Metadata;
  spec: {
    securityContext: object;
    serviceAccountName?: string;
    containers: [{ name: string; image: string; securityContext: object; env: { name: string }[] }];
  };
}
interface Manifest {
  kind: string;
  metadata: Metadata;
  spec?: { selector?: object; template?: Pod; jobTemplate?: { spec: { template: Pod } } };
}

async function release(values: object) {
  const manifests = (await render(values)) as Manifest[];
  const pods = manifests.flatMap((each) =>
    each.kind === 'Pod'
      ? (each as Pod)
      : (each.spec?.template ?? each.spec?.jobTemplate?.spec.template ?? []),
  );
  return {
    manifests,
    pods,
    own: pods.filter(({ spec }) => spec.containers[0].name === 'davit'),
    pod: (name: string) =>
      pods.find(({ metadata }) => metadata.labels['app.kubernetes.io/component'] === name)!,
  };
}

describe.runIf(needs('helm'))("the chart's values", () => {
  it('pin the image by its digest', async () => {
    const digest = `sha256:${'a'.repeat(64)}`;
    const { own } = await release({ image: { tag: '1', digest } });
    expect(new Set(own.map(({ spec }) => spec.containers[0].image))).toEqual(new Set([`davit:1@${digest}`]));
  });

  it('name and label everything, and leave the selectors alone', async () => {
    const values = {
      monitoring: { serviceMonitor: true, alerts: true, dashboards: true, labels: { team: 'a' } },
    };
    const { manifests, pods } = await release({
      ...values,
      fullnameOverride: 'files',
      commonLabels: { team: 'a', year: 2026, 'app.kubernetes.io/name': 'other' },
    });
    expect(manifests.filter(({ metadata }) => !metadata.name.startsWith('files-'))).toEqual([]);
    for (const { metadata } of [...manifests, ...pods])
      expect(metadata.labels).toMatchObject({ team: 'a', year: '2026', 'app.kubernetes.io/name': 'davit' });
    const selectors = (all: Manifest[]) => all.map(({ spec }) => spec?.selector);
    expect(selectors(manifests)).toEqual(selectors((await release(values)).manifests));
  });

  it('change and remove fields of the security contexts', async () => {
    const { own, pod } = await release({
      podSecurityContext: { runAsUser: 2000, fsGroup: null },
      securityContext: { readOnlyRootFilesystem: false },
    });
    for (const { spec } of own) {
      expect(spec.securityContext).toMatchObject({ runAsUser: 2000, runAsNonRoot: true });
      expect(spec.securityContext).not.toHaveProperty('fsGroup');
      expect(spec.containers[0].securityContext).toMatchObject({
        readOnlyRootFilesystem: false,
        allowPrivilegeEscalation: false,
      });
    }
    expect(pod('postgresql').spec.securityContext).toMatchObject({ runAsUser: 70 });
    expect(JSON.stringify(await render({ assignedUser: true }))).not.toMatch(
      /"(runAsUser|runAsGroup|fsGroup)"/,
    );
  });

  it.each([
    [{}, undefined, false],
    [{ name: 'mine' }, 'mine', false],
    [{ create: true }, 'davit', true],
    [{ name: 'mine', annotations: { role: 'r' } }, 'mine', true],
  ])('give the pods the service account %j', async (serviceAccount, name, isMade) => {
    const { manifests, pod } = await release({ serviceAccount, existingSecret: 'own' });
    for (const each of ['gateway', 'updater', 'backup']) expect(pod(each).spec.serviceAccountName).toBe(name);
    expect(manifests.filter(({ kind }) => kind === 'ServiceAccount')).toMatchObject(
      isMade
        ? [{ metadata: { name, annotations: 'annotations' in serviceAccount ? { role: 'r' } : {} } }]
        : [],
    );
  });

  it("let a service's own placement and variables outrank the common ones", async () => {
    const variable = (value: string) => [{ name: 'DAVIT_S3_REGION', value }];
    const { pod } = await release({
      nodeSelector: { os: 'linux', pool: 'a' },
      tolerations: [{ key: 'all' }],
      extraEnv: variable('common'),
      services: {
        previews: {
          nodeSelector: { pool: 'b' },
          tolerations: [{ key: 'own' }],
          extraEnv: variable('own'),
          podLabels: { heavy: 'yes' },
        },
      },
    });
    const regions = (name: string) =>
      pod(name).spec.containers[0].env.filter(({ name }) => name === 'DAVIT_S3_REGION');
    expect(pod('previews')).toMatchObject({
      metadata: { labels: { heavy: 'yes' } },
      spec: { nodeSelector: { os: 'linux', pool: 'b' }, tolerations: [{ key: 'own' }] },
    });
    expect(pod('updater').spec).toMatchObject({ nodeSelector: { pool: 'a' }, tolerations: [{ key: 'all' }] });
    expect([regions('previews'), regions('updater')]).toEqual([variable('own'), variable('common')]);
  });

  it('reach a bucket with no keys, and expose the gateway on the nodes', async () => {
    const { manifests, pod } = await release(
      parse(await readFile(join(CHART, 'examples/platform.yaml'), 'utf8')),
    );
    const names = pod('gateway').spec.containers[0].env.map(({ name }) => name);
    expect(names.filter((name) => name.includes('S3'))).toEqual(
      ['URL', 'BUCKET', 'REGION', 'PREFIX'].map((name) => `DAVIT_S3_${name}`),
    );
    expect(pod('s3')).toBeUndefined();
    expect(
      manifests.find(({ kind, metadata }) => kind === 'Service' && metadata.name === 'files-gateway'),
    ).toMatchObject({
      spec: { externalTrafficPolicy: 'Local', ports: [{ nodePort: 30080 }] },
    });
  });

  it('work in a chart that has this one as a dependency', async () => {
    const sandbox = testSandbox();
    await cp(CHART, sandbox.path('parent/charts/davit'), { recursive: true });
    const dependencies = [{ name: 'davit', version: '*', condition: 'davit.enabled' }];
    await writeFile(
      sandbox.path('parent/Chart.yaml'),
      JSON.stringify({ apiVersion: 'v2', name: 'parent', version: '1.0.0', dependencies }),
    );
    const rendered = (enabled: boolean) =>
      helm(['template', 'office', sandbox.path('parent'), '--set', `davit.enabled=${enabled},global.any=1`]);
    expect(await rendered(true)).toContain('name: office-davit-gateway');
    expect((await rendered(false)).trim()).toBe('');
  });
});
