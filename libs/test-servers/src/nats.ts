import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import type { Certificate } from './certificate.js';
import { freePort } from './ports.js';
import { Sandbox } from './sandbox.js';
import type { TestProcess } from './test-process.js';

export interface TestNats {
  /** Holds the login. */
  readonly url: string;
  /** Kills the server and starts it on the same port. `wipe` empties JetStream in between. */
  restart(options?: { readonly wipe?: boolean }): Promise<void>;
  stop(): Promise<void>;
}

export function startNats(tls?: Certificate): Promise<TestNats> {
  return Sandbox.start('nats', async (sandbox) => {
    const [port, password, store] = [await freePort(), randomUUID(), sandbox.path('store')];
    const launch = async (): Promise<TestProcess> => {
      const listen = ['--addr', '127.0.0.1', '--port', String(port), '--user', 'davit', '--pass', password];
      if (tls) listen.push('--tls', '--tlscert', tls.certFile, '--tlskey', tls.keyFile);
      const started = sandbox.spawn(['nats-server', ...listen, '--jetstream', '--store_dir', store]);
      await started.until(() => started.output().includes('Server is ready'));
      return started;
    };
    let server = await launch();
    return {
      url: `${tls ? 'tls' : 'nats'}://davit:${password}@127.0.0.1:${port}`,
      async restart({ wipe = false } = {}) {
        await server.kill();
        if (wipe) await rm(store, { recursive: true, force: true });
        server = await launch();
      },
      stop: () => sandbox.close(),
    };
  });
}

export interface TestNatsNode {
  readonly name: string;
  /** Holds the login. */
  readonly url: string;
  kill(): Promise<void>;
  /** Starts it again, with what it had stored. */
  start(): Promise<void>;
}

export interface TestNatsCluster {
  readonly nodes: readonly [TestNatsNode, TestNatsNode, TestNatsNode];
  stop(): Promise<void>;
}

/** Three nodes with JetStream. Resolves when they have chosen a leader. */
export function startNatsCluster(): Promise<TestNatsCluster> {
  return Sandbox.start('nats-cluster', async (sandbox) => {
    const password = randomUUID();
    const route = async (): Promise<string> => `nats://127.0.0.1:${await freePort()}`;
    const routes = [await route(), await route(), await route()] as const;
    const launched: TestProcess[] = [];
    const startNode = async (index: 0 | 1 | 2): Promise<TestNatsNode> => {
      const [name, port] = [`node-${index}`, await freePort()];
      const flags = [
        ...[
          '--name',
          name,
          '--addr',
          '127.0.0.1',
          '--port',
          String(port),
          '--user',
          'davit',
          '--pass',
          password,
        ],
        ...['--jetstream', '--store_dir', sandbox.path(name)],
        ...['--cluster_name', 'test', '--cluster', routes[index], '--routes', routes.join()],
      ];
      const launch = async (): Promise<TestProcess> => {
        const started = sandbox.spawn(['nats-server', ...flags]);
        launched.push(started);
        await started.until(() => started.output().includes('Server is ready'));
        return started;
      };
      let server = await launch();
      return {
        name,
        url: `nats://davit:${password}@127.0.0.1:${port}`,
        kill: async () => void (await server.kill()),
        start: async () => void (server = await launch()),
      };
    };
    const nodes = [await startNode(0), await startNode(1), await startNode(2)] as const;
    for (const server of launched)
      await server.until(() => /(new|cluster) metadata leader/.test(server.output()));
    return { nodes, stop: () => sandbox.close() };
  });
}
