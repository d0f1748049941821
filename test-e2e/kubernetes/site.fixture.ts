import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { startLoad } from '../specs/standalone/load.fixture.js';
import { accessTo, type Account, DavClient } from '../src/index.js';
import { documented, type Namespace } from './namespace.fixture.js';

export const SERVICES = ['gateway', 'metadata', 'accounts', 'encryption', 'mounts', 'scanner', 'previews'];

/** Starts Traefik as the docs set it up. Returns its URLs, and the values that put two replicas of Davit behind it. */
export async function startTraefik(namespace: Namespace) {
  const { additionalArguments } = parse(parse(documented('Traefik')[0]).spec.valuesContent);
  const manifests = await readFile(join(import.meta.dirname, 'traefik.yaml'), 'utf8');
  await namespace.sh(
    'kubectl create --filename -; kubectl wait --for condition=Ready pod/traefik --timeout 5m',
    manifests.replace('ARGUMENTS', JSON.stringify(additionalArguments)),
  );
  const at = async (scheme: string, port: number) =>
    `${scheme}://localhost:${await namespace.reach('traefik', port)}`;
  const urls = {
    url: await at('http', 8000),
    tlsUrl: await at('https', 8443),
    stockUrl: await at('http', 8001),
  };
  const values = {
    publicUrl: urls.url,
    ingress: { enabled: true },
    trustedProxies: ['10.0.0.0/8'],
    services: Object.fromEntries(SERVICES.map((name) => [name, { replicas: 2 }])),
  };
  return { ...urls, values };
}

export async function openSite(namespace: Namespace, url: string) {
  await expect.poll(async () => (await new DavClient(url).get('/status.php')).status).toBe(200);
  const adminPassword = await namespace.secret('admin-password');
  return accessTo({ mode: 'cluster', urls: [url, url], adminPassword, env: {} });
}

/** Fails if a request fails while `work` runs, or if a write that was acknowledged is not there afterwards. */
export async function underLoad(user: Account, work: () => Promise<unknown>) {
  const stop = startLoad(() => user.dav, 2);
  const failure = await work().then(
    () => sleep(2000),
    (error: unknown) => error,
  );
  const { failures, acknowledged } = await stop();
  if (failure) throw failure;
  expect(failures).toEqual([]);
  expect(acknowledged.size).toBeGreaterThan(20);
  expect((await user.dav.list('/')).children).toHaveLength(acknowledged.size);
  for (const [path, bytes] of acknowledged)
    expect((await user.dav.get(path)).body.equals(bytes), path).toBe(true);
}
