import { readFileSync } from 'node:fs';
import { freePort, makeCertificate, needs, startNats, startPostgres, startRedis } from '@davit/test-servers';
import { expect, it } from 'vitest';
import { CLUSTER_TOOLS, MAIN, startDavit } from '../../src/index.js';
import { forThisTest, testSandbox } from '../sandbox.fixture.js';
import { openPush } from '../sign-in/push.fixture.js';

it.runIf(needs(...CLUSTER_TOOLS))(
  "reaches PostgreSQL, NATS and Redis over TLS, with the chart's CA",
  { timeout: 180_000 },
  async () => {
    const certificate = await makeCertificate(testSandbox());
    const [postgres, nats, redis] = [
      await forThisTest(startPostgres(certificate)),
      await forThisTest(startNats(certificate)),
      await forThisTest(startRedis(certificate)),
    ];
    const cluster = await forThisTest(
      startDavit('cluster', {}, ({ values, secrets }) => ({
        values: {
          ...values,
          caConfigMap: 'ca',
          nats: { external: { secret: 'nats' } },
          redis: { external: { secret: 'redis' } },
        },
        secrets: secrets
          .set('database', { uri: postgres.url })
          .set('nats', { url: nats.url })
          .set('redis', { url: redis.url }),
        configMaps: new Map([['ca', { 'ca.crt': readFileSync(certificate.certFile, 'utf8') }]]),
      })),
    );
    expect([postgres.url, nats.url, redis.url].join(' ')).toMatch(/verify-full tls:.* rediss:/);
    await cluster.admin.dav.put('/f', 'over TLS');
    expect((await cluster.admin.other.get('/f')).text).toBe('over TLS');
    // A ticket passes from one gateway to the other only through Redis.
    const ticket = (await cluster.admin.http.request('POST', '/push/pre_auth')).text;
    expect((await openPush(cluster.urls[1], { id: '', password: ticket })).heard).toEqual(['authenticated']);
  },
);

it.runIf(needs('openssl'))(
  'says why it waits for a database whose certificate is self-signed, and starts with sslmode=require',
  async () => {
    const sandbox = testSandbox();
    const { url } = await forThisTest(startPostgres(await makeCertificate(sandbox)));
    const waiting = sandbox.spawn([process.execPath, MAIN, 'serve'], {
      env: {
        DAVIT_DATABASE_URL: url,
        DAVIT_DATA_DIR: sandbox.path('data'),
        DAVIT_PORT: String(await freePort()),
      },
    });
    await waiting.until(() => waiting.output().includes('TLS certificate is not trusted'));
    await waiting.kill();
    expect(waiting.output()).not.toContain(new URL(url).password);

    const { admin } = await forThisTest(
      startDavit('embedded', { DAVIT_DATABASE_URL: url.replace('verify-full', 'require') }),
    );
    await admin.dav.put('/f', 'over TLS');
    expect((await admin.dav.get('/f')).text).toBe('over TLS');
  },
);
