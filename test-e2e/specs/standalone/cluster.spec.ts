import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, isListening, needs, Sandbox } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { CHART, CLUSTER_TOOLS, DavClient, type Deployment, startDavit, writeLocal } from '../../src/index.js';
import { runDavit } from '../cli/cli.fixture.js';
import { testSandbox } from '../sandbox.fixture.js';
import { startLoad } from './load.fixture.js';
import { query } from './stored.fixture.js';

interface Span {
  service: string;
  name: string;
  traceId: string;
  spanId: string;
  parentSpanId?: string;
}

/** An OTLP collector that keeps the spans. */
async function startCollector(spans: Span[]) {
  const port = await freePort();
  const server = createServer(async (request, response) => {
    const { resourceSpans = [] } = (await json(request)) as {
      resourceSpans?: {
        resource: { attributes: { key: string; value: { stringValue: string } }[] };
        scopeSpans: { spans: Span[] }[];
      }[];
    };
    for (const { resource, scopeSpans } of resourceSpans) {
      const service = resource.attributes.find(({ key }) => key === 'service.name')!.value.stringValue;
      spans.push(...scopeSpans.flatMap((scope) => scope.spans.map((span) => ({ ...span, service }))));
    }
    response.end('{}');
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${port}`, stop: () => server.close().closeAllConnections() };
}

describe.runIf(needs(...CLUSTER_TOOLS, 'prometheus'))('a cluster from the chart', () => {
  const spans: Span[] = [];
  const mounted = new Sandbox('mounted');
  let cluster: Deployment;
  let collector: Awaited<ReturnType<typeof startCollector>>;
  const own = () => cluster.processes.filter(({ service }) => !['nats', 'redis'].includes(service));

  beforeAll(async () => {
    collector = await startCollector(spans);
    cluster = await startDavit(
      'cluster',
      {
        OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: collector.url,
        OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
        OTEL_TRACES_SAMPLER: 'parentbased_always_off',
        OTEL_BSP_SCHEDULE_DELAY: '200',
        DAVIT_SHUTDOWN_DELAY: '2s',
      },
      (input) => ({
        ...input,
        values: {
          ...input.values,
          // As in production, for what each request needs.
          services: { ...(input.values.services as object), accounts: { replicas: 2 } },
          mounts: {
            definitions: {
              user: {
                admin: {
                  '/$user/files/M': {
                    class: 'Local',
                    options: { datadir: mounted.dir },
                    mountOptions: { poll_seconds: 1 },
                  },
                },
              },
            },
          },
        },
      }),
    );
  });
  afterAll(async () => {
    await cluster?.stop();
    collector?.stop();
    await mounted.close();
  });

  it('passes its helm test', async () => {
    expect(await cluster.release!.run('davit-self-test')).toContain('Stored and read a file');
  });

  it('mounts what its values say, and rescans by its CronJob', async () => {
    const release = cluster.release!;
    await writeLocal(mounted.path('a/f'), 'x');
    await release.run('davit-mount-import');
    expect(await release.run('davit-scan')).toMatch(/Scanned [1-9]\d* folders/);
    expect(await cluster.admin.dav.stat('/M')).toMatchObject({ size: 1 });
    await rm(mounted.path('a'), { recursive: true });
    await expect(release.run('davit-scan')).rejects.toThrow(/suddenly empty/);
    await writeLocal(mounted.path('a/f'), 'x');
    await release.run('davit-scan');
  });

  it('backs up by its CronJob, and prints the helm command for a rollback', async () => {
    expect(await cluster.release!.run('davit-backup')).toMatch(/Wrote backup-/);
    expect((await runDavit(cluster.env, ['update', '--rollback'])).stdout).toBe('Run: helm rollback davit\n');
  });

  it('resumes a scan that a crash has cut', async () => {
    const scanner = cluster.processes.find(({ service }) => service === 'scanner')!;
    for (let n = 0; n < 300; n++) await writeLocal(mounted.path(`.new/${n}/f`), 'x');
    await rename(mounted.path('.new'), mounted.path('tree'));
    await expect
      .poll(async () => (await cluster.admin.dav.stat('/M'))!.size, { timeout: 20_000, interval: 10 })
      .toBeGreaterThan(1);
    await scanner.restart();
    await expect.poll(() => cluster.admin.dav.stat('/M'), { timeout: 45_000 }).toMatchObject({ size: 301 });
    await rm(mounted.path('tree'), { recursive: true });
  });

  it('sends one connected trace from the gateway through NATS to SQL and S3, and names it in the log', async () => {
    const [user, traceId, parent] = [
      await cluster.newUser(),
      randomBytes(16).toString('hex'),
      randomBytes(8).toString('hex'),
    ];
    await user.dav.put('/f', 'x', { traceparent: `00-${traceId}-${parent}-01`, 'x-request-id': 'traced' });
    const trace = () => spans.filter((span) => span.traceId === traceId);
    const expected = [
      'davit-gateway PUT files',
      'davit-gateway S3 put',
      'davit-accounts SQL user-by-id',
      'davit-metadata MetadataService/Put',
      'davit-metadata SQL flush',
    ];
    await expect
      .poll(() => trace().map(({ service, name }) => `${service} ${name}`), { timeout: 20_000 })
      .toEqual(expect.arrayContaining(expected));
    const orphans = () =>
      trace().filter(({ parentSpanId }) => !trace().some(({ spanId }) => spanId === parentSpanId));
    await expect
      .poll(orphans, { timeout: 20_000 })
      .toMatchObject([{ name: 'PUT files', parentSpanId: parent }]);
    expect(
      own()
        .map((each) => each.output())
        .join(''),
    ).toMatch(new RegExp(`"requestId":"traced","traceId":"${traceId}".*"audit":"sign-in"`));
  });

  it('gives Prometheus data for every dashboard query, and every metric that an alert reads', async () => {
    const [sandbox, port, user] = [testSandbox(), await freePort(), await cluster.newUser()];
    const targets = own().map(({ service, opsUrl }) => ({
      targets: [new URL(opsUrl).host],
      labels: { namespace: 'files', component: service },
    }));
    await writeFile(
      sandbox.path('config'),
      JSON.stringify({
        global: { scrape_interval: '1s' },
        scrape_configs: [{ job_name: 'davit-ops', static_configs: targets }],
      }),
    );
    await sandbox
      .spawn([
        'prometheus',
        '--config.file=config',
        '--storage.tsdb.path=data',
        `--web.listen-address=127.0.0.1:${port}`,
      ])
      .until(() => isListening(port));
    await user.dav.put('/p.png', 'no image');
    await user.dav.request('GET', '/p.png?preview=1');
    const stopLoad = startLoad(() => user.dav, 1);
    onTestFinished(async () => void (await stopLoad()));

    const dashboards = readdirSync(join(CHART, 'dashboards')).map((name) =>
      JSON.parse(readFileSync(join(CHART, 'dashboards', name), 'utf8')),
    );
    const queries: string[] = [
      ...dashboards.flatMap(({ panels }) =>
        panels
          .filter(({ type }: { type: string }) => type !== 'logs')
          .flatMap(({ targets }: { targets: { expr: string }[] }) => targets.map(({ expr }) => expr)),
      ),
      ...readFileSync(join(CHART, 'alerts.yaml'), 'utf8').match(/davit_\w+/g)!,
    ];
    const hasData = async (query: string) => {
      const text = query.replaceAll('$namespace', 'files').replaceAll('$__rate_interval', '1m');
      const reply = await new DavClient(`http://127.0.0.1:${port}`).request(
        'GET',
        `/api/v1/query?query=${encodeURIComponent(text)}`,
      );
      return (
        reply.status === 200 &&
        JSON.parse(reply.text).data.result.some(({ value }: { value: string[] }) => value[1] !== 'NaN')
      );
    };
    const withoutData = async () =>
      (await Promise.all(queries.map(async (query) => ((await hasData(query)) ? [] : query)))).flat();
    await expect.poll(withoutData, { timeout: 45_000, interval: 1000 }).toEqual([]);
    expect((await cluster.anonymous.get('/metrics')).status).toBe(404);
  });

  it('fails no request while each replica is restarted in turn', { timeout: 300_000 }, async () => {
    const user = await cluster.newUser();
    // Like a Service, the load goes to the gateways whose probe passes.
    let ready = [user.dav, user.other];
    let turn = 0;
    const probing = setInterval(async () => {
      const states = await Promise.all(cluster.processes.slice(0, 2).map((each) => each.isReady()));
      ready = [user.dav, user.other].filter((_, index) => states[index]);
    }, 200);
    onTestFinished(() => clearInterval(probing));
    const stopLoad = startLoad(() => ready[turn++ % ready.length]!);
    for (const replica of own()) {
      expect(await replica.kill('SIGTERM')).toEqual({ code: 0, signal: null });
      await replica.restart();
      await sleep(500);
    }
    const { failures, acknowledged } = await stopLoad();
    expect(failures).toEqual([]);
    expect((await user.dav.list('/')).children).toHaveLength(acknowledged.size);
  });

  it('serves with cached keys while the encryption service is down, and writes nothing in plain', async () => {
    const [known, fresh] = [await cluster.newUser(), await cluster.newUser()];
    const encryption = cluster.processes.find(({ service }) => service === 'encryption')!;
    await known.dav.put('/f', 'x');
    await encryption.kill();
    const replies = await Promise.all([
      known.dav.get('/f'),
      known.dav.put('/g', 'x'),
      known.other.get('/f'),
      fresh.dav.put('/f', 'x'),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([200, 201, 503, 503]);
    expect(await query(cluster, 'SELECT key FROM blobs WHERE NOT sealed')).toEqual([]);
    await encryption.restart();
  });

  it('stays alive and unready while it waits for what it needs', async () => {
    const [nats, metadata] = ['nats', 'metadata'].map((name) =>
      cluster.processes.find(({ service }) => service === name)!,
    );
    await nats!.kill();
    const starting = metadata!.restart();
    await expect.poll(() => metadata!.output(), { timeout: 30_000 }).toContain('Waiting for NATS');
    expect([await metadata!.isAlive(), await metadata!.isReady()]).toEqual([true, false]);
    await Promise.all([nats!.restart(), starting]);
    expect((await cluster.admin.dav.put('/f', 'x')).status).toBe(201);
  });
});
