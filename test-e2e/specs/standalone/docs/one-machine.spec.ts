import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { cp, writeFile } from 'node:fs/promises';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { request, type RequestOptions } from 'node:https';
import { join } from 'node:path';
import { buffer, json } from 'node:stream/consumers';
import {
  type Certificate,
  isListening,
  makeCertificate,
  needs,
  startNginx,
  type TestProcess,
} from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { type Account, accountOn, basicAuth } from '../../../src/index.js';
import { block, Machine } from './machine.fixture.js';

const ADMIN = { id: 'admin', password: 'one machine' };
const PATIENTLY = { timeout: 30_000 };

const adminOn = ({ url }: Machine): Account => accountOn({ urls: [url, url] }, ADMIN);

/** Each takes the page's configuration, with a certificate of the test's own and on loopback only. */
const PROXIES = {
  async caddy(machine: Machine, { certFile, keyFile }: Certificate): Promise<() => Promise<unknown>> {
    const { sandbox, tlsPort } = machine;
    const site = machine
      .local(block('Caddy'))
      .replace('files.example.org {', `localhost:${tlsPort} {\nbind 127.0.0.1\ntls ${certFile} ${keyFile}`);
    await writeFile(sandbox.path('Caddyfile'), `{\nadmin off\nauto_https off\n}\n${site}`);
    const caddy = sandbox.spawn(['caddy', 'run', '--config', 'Caddyfile'], { env: { HOME: sandbox.dir } });
    await caddy.until(() => isListening(tlsPort));
    return () => caddy.kill();
  },
  async nginx(machine: Machine, { certFile, keyFile }: Certificate): Promise<() => Promise<unknown>> {
    const server = machine
      .local(block('nginx'))
      .replace(/^server \{([^]*)\}\s*$/, '$1')
      .replace('listen 443', `listen 127.0.0.1:${machine.tlsPort}`)
      .replace(/listen \[::\].*/, '')
      .replace(/\S+fullchain\.pem/, certFile)
      .replace(/\S+privkey\.pem/, keyFile);
    const nginx = await startNginx({ server });
    return () => nginx.stop();
  },
};

describe.runIf(needs('openssl'))('a machine that is set up as docs/one-machine.md says', () => {
  let machine: Machine;
  let server: TestProcess;
  let certificate: Certificate;
  beforeAll(async () => {
    machine = await Machine.install();
    // With encryption, a restore shows whether the master key has come along.
    await machine.write('/etc/davit/davit.env', `${block('Settings')}DAVIT_ENCRYPTION=on\n`);
    await machine.sh(block('Settings', 1));
    [server, certificate] = await Promise.all([machine.start(), makeCertificate(machine.sandbox)]);
    await machine.sh('davit-admin user password admin', `${ADMIN.password}\n`);
  });
  afterAll(() => machine?.close());

  it('keeps its master key when the command that makes one is run again', async () => {
    const key = await machine.sh('cat /etc/davit/master.key');
    await expect(machine.sh(block('Settings', 1))).rejects.toThrow(/exist/);
    expect(await machine.sh('cat /etc/davit/master.key')).toBe(key);
    expect(statSync(machine.local('/etc/davit/master.key')).mode & 0o777).toBe(0o600);
  });

  it('logs no warning at its first start', () => {
    expect(server.output()).not.toContain('"level":"warn"');
  });

  it.runIf(needs('systemd'))('has units in which systemd finds no fault', async () => {
    // An unknown key is only a warning, so the status would not tell.
    expect(await machine.sh('systemd-analyze verify /etc/systemd/system/*')).not.toMatch(/davit/);
  });

  for (const proxy of ['caddy', 'nginx'] as const) {
    describe.runIf(needs(proxy))(`behind ${proxy}`, () => {
      beforeAll(() => PROXIES[proxy](machine, certificate));

      const open = (method: string, path: string, options?: RequestOptions): ClientRequest =>
        request({
          host: 'localhost',
          family: 4,
          port: machine.tlsPort,
          ca: readFileSync(certificate.certFile),
          agent: false,
          headers: { authorization: basicAuth(ADMIN) },
          method,
          path,
          ...options,
        });
      const answerTo = (sent: ClientRequest): Promise<IncomingMessage> =>
        new Promise((resolve, reject) => sent.on('response', resolve).on('error', reject));

      it('stores a large upload while it is still arriving, under its exact name', async () => {
        const [name, bytes] = [`${proxy} 100%25 #?.bin`, randomBytes(16 * 2 ** 20)];
        const path = `/remote.php/webdav/${encodeURIComponent(name)}`;
        const upload = open('PUT', path).setHeader('content-length', bytes.length);
        const answer = answerTo(upload);
        upload.write(bytes.subarray(0, -1));
        const unfinished = machine.local('/var/lib/davit/store/unfinished');
        // The server's own small writes pass through that folder too.
        const sizeOf = (file: string): number =>
          statSync(join(unfinished, file), { throwIfNoEntry: false })?.size ?? 0;
        await expect
          .poll(() => Math.max(...readdirSync(unfinished).map(sizeOf)), PATIENTLY)
          .toBeGreaterThan(2 ** 20);
        upload.end(bytes.subarray(-1));
        expect((await answer).resume().statusCode).toBe(201);
        expect((await buffer(await answerTo(open('GET', path).end()))).equals(bytes)).toBe(true);
        expect((await adminOn(machine).dav.get(`/${name}`)).status).toBe(200);
      });

      it('passes on a request with a very long path', async () => {
        const path = `/remote.php/webdav${`/${encodeURIComponent('文'.repeat(80))}`.repeat(14)}`;
        expect((await answerTo(open('GET', path).end())).resume().statusCode).toBe(404);
      });

      it('tells of a change through the websocket', async () => {
        const ca = readFileSync(certificate.certFile);
        const socket = new WebSocket(`wss://localhost:${machine.tlsPort}/push/ws`, { ca, family: 4 });
        onTestFinished(() => socket.terminate());
        const heard: string[] = [];
        socket.on('message', (frame) => heard.push(String(frame)));
        await once(socket, 'open');
        socket.send(ADMIN.id);
        socket.send(ADMIN.password);
        await expect.poll(() => heard, PATIENTLY).toContain('authenticated');
        await adminOn(machine).dav.put(`/pushed-${proxy}.txt`, 'news');
        await expect.poll(() => heard, PATIENTLY).toContain('notify_file');
      });

      it("knows the client's address, whatever the client claims", async () => {
        const localAddress = { caddy: '127.0.0.2', nginx: '127.0.0.3' }[proxy];
        const authorization = basicAuth({ ...ADMIN, password: `wrong behind ${proxy}` });
        const headers = { authorization, 'x-forwarded-for': '192.0.2.1' };
        const answer = await answerTo(open('GET', '/remote.php/webdav/', { localAddress, headers }).end());
        expect(answer.resume().statusCode).toBe(401);
        await expect.poll(() => server.output(), PATIENTLY).toContain(`"address":"${localAddress}"`);
      });

      it('sends an app to the public URL to sign in', async () => {
        expect(
          await json(await answerTo(open('POST', '/index.php/login/v2', { headers: {} }).end())),
        ).toMatchObject({
          login: expect.stringContaining(`https://localhost:${machine.tlsPort}/`),
        });
      });
    });
  }

  it.runIf(needs('restic'))(
    'comes back on a new machine from its backup, and there from a damaged database',
    { timeout: 240_000 },
    async () => {
      const repository = machine.sandbox.path('repository');
      await machine.write('/etc/davit/backup.env', block('Set them up').replace(/sftp:.*/, repository));
      await machine.sh(block('Set them up', 1));
      await adminOn(machine).dav.put('/kept.txt', 'from before the backup');
      await machine.sh('davit-backup');
      await adminOn(machine).dav.put('/late.txt', 'from after it');

      const spare = await Machine.install();
      onTestFinished(() => spare.close());
      for (const name of ['master.key', 'backup.env'])
        await cp(machine.local(`/etc/davit/${name}`), spare.local(`/etc/davit/${name}`));
      await spare.write('/etc/davit/davit.env', `${block('Settings')}DAVIT_ENCRYPTION=on\n`);
      expect(await spare.sh(block('On a new machine'))).toContain('No damage.');
      const restored = await spare.start();
      const { dav } = adminOn(spare);
      expect((await dav.get('/kept.txt')).text).toBe('from before the backup');
      expect((await dav.get('/late.txt')).status).toBe(404);

      expect(await restored.kill('SIGTERM')).toMatchObject({ code: 0 });
      await spare.sh('rm /var/lib/davit/postgres/cluster/global/pg_control');
      expect(await spare.sh(block('Only the database'))).toMatch(/Restored the database[^]*No damage\./);
    },
  );
});
