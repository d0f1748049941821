import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { pathToFileURL } from 'node:url';
import { freePort, needs, Sandbox, startNats, startPostgres, startRedis } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import {
  accessTo,
  BUILD_TIMEOUT_MS,
  buildReleased,
  Cleanup,
  type DavitProcess,
  type Environment,
  needsCommit,
  TODAY,
} from '../../../src/index.js';
import { commandFor, runDavit } from '../../cli/cli.fixture.js';
import { command, serve } from './builds.fixture.js';

/** The last release that cannot try a mount without storing it. */
const COMMIT = '2a9c41e';

describe.runIf(needs('nats-server', 'redis') && needsCommit(COMMIT))(`davit mount add on ${COMMIT}`, () => {
  const cleanup = new Cleanup();
  let oldGateway: DavitProcess;
  let newGateway: DavitProcess;
  let login: Environment;

  beforeAll(async () => {
    const [released, adminPassword] = [await buildReleased(COMMIT), randomUUID()];
    const [postgres, nats, redis] = [
      cleanup.own(await startPostgres()),
      cleanup.own(await startNats()),
      cleanup.own(await startRedis()),
    ];
    const sandbox = new Sandbox('mount-add');
    cleanup.add(() => sandbox.close());
    const env = {
      DAVIT_DATA_DIR: sandbox.path('data'),
      DAVIT_DATABASE_URL: await postgres.createDatabase(),
      DAVIT_NATS_URL: nats.url,
      DAVIT_REDIS_URL: redis.url,
      DAVIT_BLOB_STORE: pathToFileURL(sandbox.path('store')).href,
      DAVIT_ADMIN_PASSWORD: adminPassword,
      DAVIT_MASTER_KEY: randomBytes(32).toString('base64'),
    };
    await command(released, env, 'upgrade');
    [oldGateway, newGateway] = await Promise.all([
      serve(sandbox, released, env, 'gateway', 'metadata', 'accounts', 'encryption', 'mounts'),
      serve(sandbox, TODAY, env, 'gateway'),
    ]);
    const urls: [string, string] = [oldGateway.url, newGateway.url];
    login = (await commandFor({ urls }, accessTo({ mode: 'cluster', urls, adminPassword, env }).admin)).env;
  }, BUILD_TIMEOUT_MS);
  afterAll(() => cleanup.run());

  async function expectAddedUntried(url: string) {
    const [env, point] = [{ ...login, DAVIT_URL: url }, `/${randomUUID()}`];
    const added = await runDavit(env, ['mount', 'add', point, 'local', '-o', `datadir=${point}`]);
    expect(added).toMatchObject({ code: 0, stderr: expect.stringMatching(/was not tried.*too old/) });
    const mounts: { mountPoint: string }[] = JSON.parse(
      (await runDavit(env, ['mount', 'list', '--json'])).stdout,
    );
    expect(mounts.filter(({ mountPoint }) => mountPoint === point)).toHaveLength(1);
  }

  it('adds with a warning when the gateway has no HAL link for trying', () =>
    expectAddedUntried(oldGateway.url));

  it('adds with a warning when no mounts replica knows the method', () => expectAddedUntried(newGateway.url));

  it("adds with a warning when a new gateway's HAL link leads to a released gateway", async () => {
    const port = await freePort();
    const balancer = createServer((incoming, outgoing) => {
      const { method, headers, url } = incoming;
      const target = `${(method === 'GET' ? newGateway : oldGateway).url}${url}`;
      incoming.pipe(
        request(target, { method, headers }, (answer) =>
          answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers)),
        ),
      );
    });
    await once(balancer.listen(port, '127.0.0.1'), 'listening');
    onTestFinished(() => balancer.close().closeAllConnections());
    await expectAddedUntried(`http://127.0.0.1:${port}`);
  });
});
