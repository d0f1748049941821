import { chmod, copyFile, writeFile } from 'node:fs/promises';
import type { Certificate } from './certificate.js';
import { freePort } from './ports.js';
import { findProgram } from './programs.js';
import { Sandbox } from './sandbox.js';

export interface PgBouncerOptions {
  readonly mode: 'session' | 'transaction';
  /** Lines of its configuration, beyond the defaults. */
  readonly settings?: Readonly<Record<string, string | number>>;
  /** With this, it takes only TLS. */
  readonly tls?: Certificate;
}

export interface TestPgBouncer {
  /** The URL of the same login and database through the pooler. */
  through(url: string): string;
  stop(): Promise<void>;
}

/** PgBouncer with its default settings, before every database of the server, for the login in `serverUrl`. */
export function startPgBouncer(
  serverUrl: string,
  { mode, settings, tls }: PgBouncerOptions,
): Promise<TestPgBouncer> {
  return Sandbox.start('pgbouncer', async (sandbox) => {
    const { username, password, hostname, port: serverPort, searchParams } = new URL(serverUrl);
    const port = await freePort();
    const [users, configuration] = [sandbox.path('users.txt'), sandbox.path('pgbouncer.ini')];
    const own = {
      listen_addr: '127.0.0.1',
      listen_port: port,
      unix_socket_dir: '',
      auth_type: 'scram-sha-256',
      auth_file: users,
      pool_mode: mode,
      ...(tls && {
        client_tls_sslmode: 'require',
        client_tls_cert_file: await readableCopy(tls.certFile, sandbox.path('tls.crt')),
        client_tls_key_file: await readableCopy(tls.keyFile, sandbox.path('tls.key')),
      }),
      ...settings,
    };
    const target = `* = host=${searchParams.get('host') ?? hostname} port=${serverPort}`;
    const lines = Object.entries(own).map(([name, value]) => `${name} = ${value}`);
    await writeFile(users, `"${username}" "${password}"\n`);
    await writeFile(configuration, ['[databases]', target, '[pgbouncer]', ...lines, ''].join('\n'));
    await chmod(sandbox.dir, 0o755);
    // It refuses to run as root. Its own change of user would make it outlive a killed test runner.
    const asNobody = ['--reuid=65534', '--regid=65534', '--clear-groups', '--pdeathsig=TERM'];
    const program = findProgram('pgbouncer') ?? 'pgbouncer';
    const pooler = sandbox.spawn(
      process.getuid?.() === 0 ? ['setpriv', ...asNobody, program, configuration] : [program, configuration],
    );
    await pooler.until(() => pooler.output().includes('process up'));
    return {
      through(url) {
        const pooled = new URL(url);
        [pooled.host, pooled.search] = [`127.0.0.1:${port}`, ''];
        return pooled.href;
      },
      stop: () => sandbox.close(),
    };
  });
}

async function readableCopy(source: string, target: string): Promise<string> {
  await copyFile(source, target);
  await chmod(target, 0o644);
  return target;
}
