import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { explain } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import {
  type Certificate,
  makeCertificate,
  needs,
  runSql,
  Sandbox,
  startPgBouncer,
  startPostgres,
  type TestPostgres,
} from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Database } from './database.js';
import { statement } from './sql.js';

const ENCRYPTED = statement<[], { ssl: boolean }>(
  'encrypted',
  'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()',
);
const HBA = `hostnossl only_tls all all reject
hostssl only_plain all all reject
host all all all scram-sha-256
`;

/** How several connections that begin together turn out. */
async function outcome(url: string) {
  let database: Database | undefined;
  try {
    const opened = (database = Database.open(url, 3, Logger.create('silent')));
    const rows = await Promise.all([1, 2, 3, 4].map(() => opened.one(ENCRYPTED)));
    return [...new Set(rows.map(({ ssl }) => (ssl ? 'encrypted' : 'plain')))].join();
  } catch (error) {
    return explain(error);
  } finally {
    await database?.close();
  }
}

describe.runIf(needs('openssl'))('sslmode', () => {
  const sandboxes = [1, 2, 3].map(() => new Sandbox('certificate'));
  let own: Certificate, other: Certificate, misnamed: Certificate;
  let servers: Record<'tls' | 'plain' | 'misnamed', TestPostgres>;
  beforeAll(async () => {
    own = await makeCertificate(sandboxes[0]!);
    other = await makeCertificate(sandboxes[1]!);
    misnamed = { certFile: sandboxes[2]!.path('tls.crt'), keyFile: own.keyFile };
    await sandboxes[2]!.run([
      'openssl',
      'req',
      '-x509',
      '-subj',
      '/CN=db.invalid',
      '-key',
      own.keyFile,
      '-out',
      misnamed.certFile,
    ]);
    const [tls, plain, third] = await Promise.all([
      startPostgres(own, { files: { 'pg_hba.conf': HBA } }),
      startPostgres(undefined, { tcp: true }),
      startPostgres(misnamed),
    ]);
    servers = { tls, plain, misnamed: third };
    for (const name of ['only_tls', 'only_plain'])
      await runSql(at('tls', 'sslmode=disable'), `CREATE DATABASE ${name}`);
  });
  afterAll(async () => {
    await Promise.all(Object.values(servers).map((each) => each.stop()));
    await Promise.all(sandboxes.map((each) => each.close()));
  });

  function at(place: string, query: string) {
    const url = new URL(servers[place === 'plain' || place === 'misnamed' ? place : 'tls'].url);
    if (place.startsWith('only_')) url.pathname = place;
    url.search = query
      .replace('OWN', (place === 'misnamed' ? misnamed : own).certFile)
      .replace('OTHER', other.certFile);
    return url.href;
  }

  it.each([
    ['tls', '', /^encrypted$/],
    ['plain', '', /^plain$/],
    ['tls', 'sslmode=disable', /^plain$/],
    ['only_tls', 'sslmode=disable', /pg_hba.conf rejects/],
    ['tls', 'sslmode=allow', /^plain$/],
    ['only_tls', 'sslmode=allow', /^encrypted$/],
    ['tls', 'sslmode=prefer', /^encrypted$/],
    ['plain', 'sslmode=prefer', /^plain$/],
    ['only_plain', 'sslmode=prefer', /^plain$/],
    ['tls', 'sslmode=prefer&password=wrong', /password authentication failed/],
    ['only_tls', 'sslmode=prefer&sslrootcert=OTHER', /certificate is not trusted.*pg_hba.conf rejects/],
    ['tls', 'sslmode=require', /^encrypted$/],
    ['tls', 'sslmode=require&uselibpqcompat=true', /^encrypted$/],
    ['tls', 'sslmode=require&sslnegotiation=direct', /^encrypted$/],
    ['plain', 'sslmode=require', /offers no TLS/],
    ['misnamed', 'sslmode=require&sslrootcert=OWN', /^encrypted$/],
    ['tls', 'sslmode=require&sslrootcert=OTHER', /certificate is not trusted/],
    ['misnamed', 'sslmode=verify-ca&sslrootcert=OWN', /^encrypted$/],
    ['tls', 'sslmode=verify-ca&sslrootcert=OTHER', /certificate is not trusted/],
    ['tls', 'sslmode=verify-ca', /certificate is not trusted/],
    ['tls', 'sslmode=verify-full&sslrootcert=OWN', /^encrypted$/],
    ['misnamed', 'sslmode=verify-full&sslrootcert=OWN', /certificate is for another host/],
    ['tls', 'sslmode=verify-full', /certificate is not trusted.*sslrootcert.*self-signed/],
    ['tls', 'sslrootcert=system', /certificate is not trusted/],
    ['tls', 'sslmode=require&sslrootcert=system', /needs sslmode=verify-full/],
    ['tls', 'sslmode=verify-full&sslrootcert=OWN.missing', /Cannot read the file that sslrootcert names/],
    ['tls', 'sslmode=verify', /must be disable, allow, prefer/],
    // These are node-postgres's own, and mean what they always have.
    ['tls', 'ssl=true', /certificate is not trusted/],
    ['misnamed', 'sslrootcert=OWN', /certificate is for another host/],
    ['tls', 'sslmode=no-verify', /^encrypted$/],
    ['tls', 'ssl=0', /^plain$/],
  ])('on the server %s, "%s" gives %s', async (place, query, expected) => {
    expect(await outcome(at(place, query))).toMatch(expected);
  });

  it('takes the mode, and the authority for verify-ca, from the environment', async () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv('PGSSLMODE', 'verify-ca');
    expect(await outcome(at('misnamed', ''))).toMatch('is not trusted');
    vi.stubEnv('NODE_EXTRA_CA_CERTS', misnamed.certFile);
    expect(await outcome(at('misnamed', ''))).toBe('encrypted');
  });

  it('does without TLS where the handshake breaks off, unless it is required', async () => {
    const url = new URL(at('plain', ''));
    const serverPort = Number(url.port);
    const proxy = createServer((client) => {
      client
        .on('error', () => undefined)
        .once('data', (first) => {
          const asksForTls = first.length === 8;
          if (asksForTls) return void client.once('data', () => client.destroy()).write('S');
          const server = connect(serverPort, '127.0.0.1').on('error', () => undefined);
          server.write(first);
          client.pipe(server).pipe(client);
        });
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void proxy.close());
    await once(proxy, 'listening');
    url.port = String((proxy.address() as AddressInfo).port);
    expect(await outcome(url.href)).toBe('plain');
    expect(await outcome(`${url.href}?sslmode=require`)).toMatch('handshake with the database failed');
  });

  it.runIf(needs('pgbouncer'))('reaches a pooler that takes only TLS', async () => {
    const pooler = await startPgBouncer(servers.plain.url, { mode: 'transaction', tls: own });
    onTestFinished(() => pooler.stop());
    const url = pooler.through(servers.plain.url);
    // That is the connection from the pooler to the server.
    for (const query of [
      'sslmode=allow',
      'sslmode=require',
      `sslmode=verify-full&sslrootcert=${own.certFile}`,
    ])
      expect(await outcome(`${url}?${query}`)).toBe('plain');
    expect(await outcome(`${url}?sslmode=disable`)).toMatch('SSL required');
  });
});
