import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import type { Certificate } from './certificate.js';
import { freePort } from './ports.js';
import { Sandbox } from './sandbox.js';
import type { TestProcess } from './test-process.js';

export interface TestRedis {
  /** Holds the password. */
  readonly url: string;
  readonly port: number;
  /** Sends one command on a connection of its own. */
  call(command: string, ...args: (string | number)[]): Promise<unknown>;
  /** SIGSTOP freezes the server and SIGCONT thaws it. */
  signal(signal: NodeJS.Signals): void;
  kill(): Promise<void>;
  /** Kills the server if it runs, and starts an empty one on the same port. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

const SLOTS = 16_384;

export function startRedis(tls?: Certificate): Promise<TestRedis> {
  return Sandbox.start('redis', (sandbox) => startServer(sandbox, randomUUID(), [], tls));
}

/** Three primaries. */
export function startRedisCluster(): Promise<{
  readonly nodes: readonly [TestRedis, TestRedis, TestRedis];
  readonly stop: () => Promise<void>;
}> {
  return Sandbox.start('redis-cluster', async (sandbox) => {
    const [password, busPorts] = [
      randomUUID(),
      [await freePort(), await freePort(), await freePort()],
    ] as const;
    const start = async (index: 0 | 1 | 2): Promise<TestRedis> => {
      const flags = ['--cluster-enabled', 'yes', '--cluster-config-file', `${index}.conf`];
      const node = await startServer(sandbox, password, [
        ...flags,
        '--cluster-port',
        String(busPorts[index]),
      ]);
      const firstSlot = (of: number): number => Math.floor((of * SLOTS) / 3);
      await node.call('CLUSTER', 'ADDSLOTSRANGE', firstSlot(index), firstSlot(index + 1) - 1);
      return node;
    };
    const nodes = [await start(0), await start(1), await start(2)] as const;
    for (const node of nodes.slice(1))
      await node.call('CLUSTER', 'MEET', '127.0.0.1', nodes[0].port, busPorts[0]);
    for (const node of nodes) await untilItSays(node, ['CLUSTER', 'INFO'], /cluster_state:ok/);
    return { nodes, stop: () => sandbox.close() };
  });
}

/** A primary, its replica, and a Sentinel with a password of its own. `url` is for Davit. */
export function startRedisWithSentinel(): Promise<{
  readonly url: string;
  readonly primary: TestRedis;
  readonly stop: () => Promise<void>;
}> {
  return Sandbox.start('redis-sentinel', async (sandbox) => {
    const [password, sentinelPassword, port] = [randomUUID(), randomUUID(), await freePort()];
    const primary = await startServer(sandbox, password, ['--repl-diskless-sync-delay', '0']);
    const follow = ['--replicaof', '127.0.0.1', String(primary.port), '--masterauth', password];
    await untilItSays(await startServer(sandbox, password, follow), ['INFO'], /master_link_status:up/);
    const configuration = `bind 127.0.0.1
      port ${port}
      requirepass ${sentinelPassword}
      sentinel monitor Files 127.0.0.1 ${primary.port} 1
      sentinel auth-pass Files ${password}
      sentinel down-after-milliseconds Files 1000
      sentinel failover-timeout Files 3000`;
    await writeFile(sandbox.path('sentinel.conf'), `${configuration}\n`);
    const sentinel = sandbox.spawn(['redis-server', sandbox.path('sentinel.conf'), '--sentinel']);
    await sentinel.until(() => sentinel.output().includes('+slave'));
    return {
      url: `redis://:${password}@Files?sentinels=127.0.0.1:${port}&sentinelPassword=${sentinelPassword}`,
      primary,
      stop: () => sandbox.close(),
    };
  });
}

async function startServer(
  sandbox: Sandbox,
  password: string,
  flags: readonly string[],
  tls?: Certificate,
): Promise<TestRedis> {
  const port = await freePort();
  const listen = ['--bind', '127.0.0.1', '--port', tls ? '0' : String(port), '--requirepass', password];
  if (tls) {
    listen.push('--tls-port', String(port), '--tls-auth-clients', 'no');
    listen.push('--tls-cert-file', tls.certFile, '--tls-key-file', tls.keyFile);
  }
  const launch = async (): Promise<TestProcess> => {
    const started = sandbox.spawn(['redis-server', ...listen, '--save', '', ...flags]);
    await started.until(() => started.output().includes('Ready to accept connections'));
    return started;
  };
  let server = await launch();
  const url = `${tls ? 'rediss' : 'redis'}://:${password}@127.0.0.1:${port}`;
  return {
    url,
    port,
    call(command, ...args) {
      const client = new Redis(url, { enableReadyCheck: false, protocol: 2 });
      return client.call(command, ...args).finally(() => client.disconnect());
    },
    signal: (signal) => server.signal(signal),
    kill: async () => void (await server.kill()),
    async restart() {
      await server.kill();
      server = await launch();
    },
    stop: () => sandbox.close(),
  };
}

async function untilItSays(redis: TestRedis, command: [string, ...string[]], wanted: RegExp): Promise<void> {
  for (const deadline = Date.now() + 60_000; ; await sleep(50)) {
    const answer = String(await redis.call(...command));
    if (wanted.test(answer)) return;
    if (Date.now() > deadline) throw new Error(`Redis never said ${wanted}, only:\n${answer}`);
  }
}
