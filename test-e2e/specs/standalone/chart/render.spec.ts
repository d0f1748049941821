import { readdirSync, readFileSync } from 'node:fs';
import { symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { RELEASE, VARIABLE_NAMES } from '@davit/config';
import { needs } from '@davit/test-servers';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { CHART, helm, render } from '../../../src/index.js';
import { testSandbox } from '../../sandbox.fixture.js';

const EXAMPLES = ['../values.yaml', ...readdirSync(join(CHART, 'examples'))];
const valuesOf = (example: string) =>
  parse(readFileSync(join(CHART, 'examples', example), 'utf8'), { merge: true });

const MODELS: Record<string, string> = {
  'monitoring.coreos.com/v1': '@kubernetes-models/prometheus-operator',
  'gateway.networking.k8s.io/v1': '@kubernetes-models/gateway-api',
};

describe.runIf(needs('helm'))('the chart', () => {
  it.each(EXAMPLES)('passes helm lint with %s, and renders the same every time', async (example) => {
    expect(await helm(['lint', '--strict', CHART, '--values', join(CHART, 'examples', example)])).toContain(
      '0 chart(s) failed',
    );
    expect(await render(valuesOf(example))).toEqual(await render(valuesOf(example)));
  });

  it(
    'renders only what the Kubernetes types allow, with no misspelled field',
    { timeout: 180_000 },
    async () => {
      const manifests = (await Promise.all(EXAMPLES.map((example) => render(valuesOf(example))))).flat() as {
        apiVersion: string;
        kind: string;
      }[];
      const typeOf = ({ apiVersion, kind }: (typeof manifests)[number]) =>
        `import('${MODELS[apiVersion] ?? 'kubernetes-models'}/${apiVersion}/${kind}').I${kind}`;
      const sandbox = testSandbox();
      await symlink(join(RELEASE.root, 'node_modules'), sandbox.path('node_modules'));
      const check = async (source: string) => {
        await writeFile(sandbox.path('manifests.mts'), source);
        return sandbox.run([
          join(RELEASE.root, 'node_modules/.bin/tsc'),
          '--noEmit',
          '--strict',
          '--skipLibCheck',
          '--module',
          'nodenext',
          'manifests.mts',
        ]);
      };
      const source = manifests
        .map(
          (manifest, at) =>
            `export const m${at}: ${typeOf(manifest)} = ${JSON.stringify(manifest, null, 1)};`,
        )
        .join('\n');
      expect(await check(source)).toBe('');
      await expect(check(source.replace('"readinessProbe"', '"readynessProbe"'))).rejects.toThrow(
        'readynessProbe',
      );
    },
  );

  it('restricts every pod, and claims no volume in production', async () => {
    const text = JSON.stringify(await render({}));
    const count = (part: string) => text.split(part).length - 1;
    for (const part of [
      '"enableServiceLinks":false',
      '"runAsNonRoot":true',
      '"readOnlyRootFilesystem":true',
      '"limits"',
    ]) {
      expect(count(part), part).toBe(count('"containers"'));
    }
    expect(JSON.stringify(await render(valuesOf('production.yaml')))).not.toMatch(
      /StatefulSet|"PersistentVolumeClaim"/,
    );
  });

  it('makes no Secret when one is named', async () => {
    expect(JSON.stringify(await render({ existingSecret: 'own' }))).not.toMatch(
      /create-secret|"name":"davit","key"/,
    );
  });

  it.each([
    [{ ingres: {} }, 'ingres'],
    [{ services: { gateway: { replica: 3 } } }, 'replica'],
    [{ settings: { DAVIT_LOG_LEVL: 'debug' } }, 'DAVIT_LOG_LEVL'],
    [{ ingress: { enabled: true } }, 'publicUrl must be set'],
    [{ s3: { external: { secret: 'keys' } } }, 's3.external.url must be set'],
    [{ s3: { external: { url: 'https://s3.example.org' } } }, 's3.external.secret must be set'],
    [{ s3: { external: { workloadIdentity: true } } }, 's3.external.url must be set'],
    [
      { s3: { external: { url: 'https://s3.example.org', secret: 'keys', workloadIdentity: true } } },
      'not both',
    ],
    [{ image: { digest: 'latest' } }, 'digest'],
    [{ service: { nodePort: 30080 } }, 'service.nodePort needs another service.type'],
  ])('refuses %j and names the value', async (values, message) => {
    await expect(render(values)).rejects.toThrow(message);
  });

  it('prints its notes', async () => {
    expect(await helm(['install', 'davit', CHART, '--dry-run=client'])).toContain(
      'port-forward service/davit-gateway 8080:80',
    );
  });

  it('has the version of the release, and the same services and settings as the compose file', async () => {
    expect(parse(readFileSync(join(CHART, 'Chart.yaml'), 'utf8')).appVersion).toBe(RELEASE.version);
    const { services } = parse(readFileSync(join(RELEASE.root, 'docker/compose.yaml'), 'utf8'), {
      merge: true,
    });
    const values = valuesOf('../values.yaml');
    for (const name of Object.keys(values.services))
      expect(services[name]).toMatchObject({ image: `davit:${RELEASE.version}`, command: ['serve', name] });
    expect(VARIABLE_NAMES).toEqual(expect.arrayContaining(Object.keys(services.gateway.environment)));
  });
});
