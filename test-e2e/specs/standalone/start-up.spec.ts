import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, isListening } from '@davit/test-servers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { accountOn, DavitProcess, type Environment, planEmbedded, startDavit } from '../../src/index.js';
import { forThisTest, testSandbox } from '../sandbox.fixture.js';

const start = (env?: Environment) => forThisTest(startDavit('embedded', env));
const pidFile = (dataDir: string) => join(dataDir, 'postgres/cluster/postmaster.pid');
const postgresPid = (dataDir: string) => parseInt(readFileSync(pidFile(dataDir), 'utf8'));

/** Runs a server that is expected to give up, and returns what it said. */
async function refusal(env: Environment) {
  const server = new DavitProcess(testSandbox(), await planEmbedded(env));
  expect(await server.exited).toEqual({ code: 1, signal: null });
  expect(server.output()).not.toMatch(/^\s+at /m);
  return server.output();
}

describe('the embedded server', () => {
  it('shows its URL and login, and a made-up password only the first time', async () => {
    const davit = await start({ DAVIT_ADMIN_PASSWORD: undefined });
    const [server] = davit.processes;
    await expect.poll(() => server.output()).toContain('nextcloudcmd');
    expect(server.output()).toContain(server.url);
    expect(server.output()).toContain('admin');
    const [, password] = /^\s*Password:?\s+(\S{12,})/im.exec(server.output()) ?? [];
    expect(password, server.output()).toBeDefined();

    await server.kill('SIGINT');
    await server.restart();
    await expect.poll(() => server.output()).toContain('nextcloudcmd');
    expect(server.output()).not.toContain(password);
    expect((await accountOn(davit, { id: 'admin', password: password! }).dav.put('/f', 'x')).status).toBe(
      201,
    );
  });

  it('serves past its shutdown delay while requests still come, and stops though they never cease', async () => {
    const { processes, anonymous } = await start({ DAVIT_SHUTDOWN_DELAY: '2s' });
    const [exited, stopped] = [processes[0].kill('SIGTERM'), Date.now()];
    let lastAnswer = stopped;
    for (; await anonymous.get('/status.php').catch(() => false); await sleep(50)) lastAnswer = Date.now();
    expect(lastAnswer - stopped).toBeGreaterThan(4000);
    expect(await exited).toEqual({ code: 0, signal: null });
  });

  it('never prints a password that it was given', async () => {
    const { processes, adminPassword } = await start();
    await processes[0].kill('SIGTERM');
    expect(processes[0].output()).toContain(processes[0].url);
    expect(processes[0].output()).not.toContain(adminPassword);
  });

  it('stops everything on Ctrl-C, PostgreSQL included', async () => {
    const { processes, dataDir, admin, urls } = await start();
    expect((await admin.dav.put('/f', 'x')).status).toBe(201);
    const postgres = postgresPid(dataDir);

    expect(await processes[0].kill('SIGINT')).toEqual({ code: 0, signal: null });
    expect(() => process.kill(postgres, 0)).toThrow('ESRCH');
    // PostgreSQL removes this file only when it shuts down cleanly.
    expect(existsSync(pidFile(dataDir))).toBe(false);
    expect(await isListening(Number(new URL(urls[0]).port))).toBe(false);
  });

  it.each(['Davit', 'Davit and PostgreSQL'])(
    'has every acknowledged file after kill -9 of %s',
    async (victim) => {
      const { processes, dataDir, admin } = await start();
      const acknowledged = new Map<string, Buffer>();
      const writers = Array.from({ length: 8 }, async (_, writer) => {
        for (let n = 0; ; n++) {
          const [path, bytes] = [`/${writer}-${n}`, randomBytes(n % 10 === 9 ? 1_500_000 : 3000)];
          const reply = await admin.dav.put(path, bytes).catch(() => undefined);
          if (reply?.status !== 201) return;
          acknowledged.set(path, bytes);
        }
      });
      await expect.poll(() => acknowledged.size, { timeout: 30_000 }).toBeGreaterThan(100);
      if (victim.endsWith('PostgreSQL')) process.kill(postgresPid(dataDir), 'SIGKILL');
      await processes[0].kill('SIGKILL');
      await Promise.all(writers);

      await processes[0].restart();
      for (const [path, bytes] of acknowledged) {
        expect((await admin.dav.get(path)).body.equals(bytes), path).toBe(true);
      }
    },
  );

  it('runs beside another with its own folder and port', async () => {
    const [first, second] = await Promise.all([start(), start()]);
    await first.admin.dav.put('/name', 'first');
    await second.admin.dav.put('/name', 'second');
    expect((await first.admin.dav.get('/name')).text).toBe('first');
    await first.stop();
    expect((await second.admin.dav.get('/name')).text).toBe('second');
  });

  it('refuses a data folder that is in use, and leaves its owner running', async () => {
    const { dataDir, admin } = await start();
    expect(await refusal({ DAVIT_DATA_DIR: dataDir })).toContain('Another Davit is already using');
    expect((await admin.dav.put('/f', 'x')).status).toBe(201);
  });

  it('names a misspelt setting, and refuses an ambiguous one before it touches the data folder', async () => {
    const dataDir = testSandbox().path('data');
    const output = await refusal({
      DAVIT_DATA_DIR: dataDir,
      DAVIT_ENCRYPTON: 'on',
      DAVIT_TRASH_RETENTION: '6M',
    });
    expect(output).toContain('Did you mean DAVIT_ENCRYPTION?');
    expect(output).toContain('DAVIT_TRASH_RETENTION is ambiguous');
    expect(existsSync(dataDir)).toBe(false);
  });

  it('names the setting when the port of the mounts service is in use', async () => {
    const port = await freePort();
    const occupant = createServer().listen(port, '127.0.0.1');
    onTestFinished(() => void occupant.close());
    await once(occupant, 'listening');
    expect(
      await refusal({ DAVIT_DATA_DIR: testSandbox().path('data'), DAVIT_MOUNTS_PORT: String(port) }),
    ).toContain('Set DAVIT_MOUNTS_PORT to another port');
  });

  it('says which port is in use and how to choose another', async () => {
    const [port, dataDir] = [await freePort(), testSandbox().path('data')];
    const occupant = createServer().listen(port, '127.0.0.1');
    onTestFinished(() => void occupant.close());
    await once(occupant, 'listening');

    const output = await refusal({ DAVIT_DATA_DIR: dataDir, DAVIT_PORT: String(port) });
    expect(output).toMatch(new RegExp(`${port}.*in use`));
    expect(output).toContain('DAVIT_PORT');
    expect(existsSync(pidFile(dataDir))).toBe(false);
  });
});
