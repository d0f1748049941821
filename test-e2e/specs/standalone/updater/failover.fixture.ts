import { once } from 'node:events';
import { cp, readFile, writeFile } from 'node:fs/promises';
import { connect, createServer, type Socket } from 'node:net';
import { type LocalPostgres, startLocalPostgres } from '@davit/local-postgres';
import { freePort, type Sandbox } from '@davit/test-servers';
import { expect } from 'vitest';
import { query } from '../stored.fixture.js';
import { PATIENT } from './recovery.fixture.js';

/** A PostgreSQL with a data folder that a test may copy. */
export class Server {
  private starting: Promise<LocalPostgres> | undefined;

  constructor(
    private readonly sandbox: Sandbox,
    private readonly name: string,
  ) {}

  get socket() {
    return this.path('.s.PGSQL.5432');
  }

  async login() {
    return `davit:${await readFile(this.path('davit-password'), 'utf8')}`;
  }

  async query(text: string) {
    const url = `postgres://${await this.login()}@localhost/postgres?host=${encodeURIComponent(this.path(''))}`;
    return query({ env: { DAVIT_DATABASE_URL: url } }, text);
  }

  /** For a standby, it resolves at its promotion. */
  start() {
    return (this.starting = startLocalPostgres({ dataDir: this.sandbox.path(this.name) }));
  }

  async stop() {
    await (await this.starting)?.stop();
  }

  async kill() {
    process.kill(parseInt(await readFile(this.path('postmaster.pid'), 'utf8')), 'SIGKILL');
    await (
      await this.starting
    )?.exited;
  }

  /** Of a server that is stopped, or idle. */
  async copy(name: string) {
    const copy = new Server(this.sandbox, name);
    const filter = (path: string) => !/postmaster\.pid$|\.s\.PGSQL/.test(path);
    await cp(this.path(''), copy.path(''), { recursive: true, filter });
    return copy;
  }

  async follow(port: number) {
    const primary = `primary_conninfo = 'postgres://${await this.login()}@127.0.0.1:${port}'\n`;
    await writeFile(this.path('postgresql.auto.conf'), primary);
    await writeFile(this.path('standby.signal'), '');
    void this.start();
  }

  async catchUpWith(primary: Server) {
    const [{ lsn }] = await primary.query('SELECT pg_current_wal_lsn() AS lsn');
    await expect
      .poll(() => this.query(`SELECT pg_last_wal_replay_lsn() >= '${lsn}' AS done`), PATIENT)
      .toEqual([{ done: true }]);
  }

  async promote() {
    await this.query('SELECT pg_promote()');
    await this.starting;
  }

  private path(name: string) {
    return this.sandbox.path(this.name, 'postgres/cluster', name);
  }
}

/** One address that leads to one server after another, as a Service does. */
export async function startAddress() {
  const [port, open] = [await freePort(), new Set<Socket>()];
  let target: Server | undefined;
  const listener = createServer((client) => {
    if (!target) return void client.destroy();
    const onward = connect(target.socket);
    for (const socket of [client, onward]) {
      open.add(socket);
      socket
        .on('error', () => undefined)
        .on('close', () => {
          open.delete(socket);
          client.destroy();
          onward.destroy();
        });
    }
    client.setNoDelay().pipe(onward).pipe(client);
  });
  await once(listener.listen(port, '127.0.0.1'), 'listening');
  const leadTo = (server: Server | undefined) => {
    target = server;
    for (const socket of open) socket.destroy();
  };
  return {
    port,
    leadTo,
    stop() {
      leadTo(undefined);
      listener.close();
    },
  };
}
