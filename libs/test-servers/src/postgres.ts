import { randomBytes } from 'node:crypto';
import { chown, copyFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startLocalPostgres } from '@davit/local-postgres';
import pg from 'pg';
import type { Certificate } from './certificate.js';
import { Sandbox } from './sandbox.js';

export interface TestPostgres {
  readonly url: string;
  /** Makes an empty database and returns its URL. `options` are those of CREATE DATABASE. */
  createDatabase(options?: string): Promise<string>;
  /** Ends every connection, and comes back as a standby, as a former primary does after a failover. */
  demote(): Promise<void>;
  stop(): Promise<void>;
}

export interface PostgresOptions {
  /** Listens on a port, and not on a socket in its private folder. */
  readonly tcp?: boolean;
  /** Written into the cluster's folder before it starts, such as `pg_hba.conf`. */
  readonly files?: Readonly<Record<string, string>>;
}

/** Options for `createDatabase`. There PostgreSQL knows the letter case of ASCII only. */
export const C_LOCALE = `TEMPLATE template0 LOCALE_PROVIDER libc LOCALE 'C'`;

export function startPostgres(
  tls?: Certificate,
  { tcp, files = {} }: PostgresOptions = {},
): Promise<TestPostgres> {
  return Sandbox.start('postgres', async (sandbox) => {
    // A path too long for a socket makes it listen on a port, which TLS needs.
    const options = { dataDir: sandbox.path(tls || tcp ? 'long'.repeat(25) : ''), maxConnections: 400 };
    const cluster = join(options.dataDir, 'postgres/cluster');
    if (tls || Object.keys(files).length > 0) await (await startLocalPostgres(options)).stop();
    if (tls) await turnOnTls(cluster, tls);
    for (const [name, text] of Object.entries(files)) await writeFile(join(cluster, name), text);
    const server = await startLocalPostgres(options);
    return {
      url: tls ? server.url.replace('sslmode=disable', 'sslmode=verify-full') : server.url,
      createDatabase: (options) => createDatabase(server.url, options),
      demote: () => demote(server.url, cluster),
      stop: () => server.stop().finally(() => sandbox.close()),
    };
  });
}

async function turnOnTls(cluster: string, { certFile, keyFile }: Certificate): Promise<void> {
  const { uid, gid } = await stat(cluster);
  for (const [source, name] of [
    [certFile, 'server.crt'],
    [keyFile, 'server.key'],
  ] as const) {
    await copyFile(source, join(cluster, name));
    await chown(join(cluster, name), uid, gid);
  }
  await writeFile(join(cluster, 'postgresql.auto.conf'), 'ssl = on\n', { flag: 'a' });
}

/** When one of its processes is killed, PostgreSQL starts over, and then finds the signal file. */
async function demote(url: string, cluster: string): Promise<void> {
  await runSql(url, 'CHECKPOINT');
  await writeFile(join(cluster, 'standby.signal'), '');
  const [writer] = await runSql(url, `SELECT pid FROM pg_stat_activity WHERE backend_type = 'walwriter'`);
  process.kill(Number(writer?.pid), 'SIGKILL');
  while ((await runSql(url, 'SELECT WHERE pg_is_in_recovery()').catch(() => [])).length === 0)
    await sleep(50);
}

/** Makes an empty database on the server at `serverUrl` and returns its URL. */
export async function createDatabase(serverUrl: string, options = ''): Promise<string> {
  const name = `test_${randomBytes(6).toString('hex')}`;
  await runSql(serverUrl, `CREATE DATABASE ${name} ${options}`);
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;
  return url.href;
}

/** Adds a login that has no rights but to the databases that it will own. Returns the server's URL with that login. */
export async function createOwner(serverUrl: string): Promise<string> {
  const url = new URL(serverUrl);
  [url.username, url.password] = ['owner', randomBytes(12).toString('hex')];
  await runSql(serverUrl, `CREATE ROLE owner LOGIN PASSWORD '${url.password}'`);
  return url.href;
}

/** Runs SQL on a connection of its own, which has none of Davit's settings. */
export async function runSql(url: string, text: string): Promise<Record<string, unknown>[]> {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query<Record<string, unknown>>(text).finally(() => client.end())).rows;
}
