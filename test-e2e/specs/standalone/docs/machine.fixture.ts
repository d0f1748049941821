import { mkdir, writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { delimiter, dirname } from 'node:path';
import { parseEnv } from 'node:util';
import { freePort, Sandbox, type TestProcess } from '@davit/test-servers';
import { MAIN } from '../../../src/index.js';
import { codeBlocks } from './manual.fixture.js';

/** One code block under a heading of docs/one-machine.md. */
export function block(heading: string, index = 0): string {
  const text = codeBlocks('one-machine.md', heading)[index];
  if (text === undefined) throw new Error(`"${heading}" has no code block number ${index}`);
  return text;
}

/** The machine of docs/one-machine.md. Its folders are in a sandbox, and its server's user is whoever runs the test. */
export class Machine {
  readonly url: string;
  private readonly env: NodeJS.ProcessEnv;

  private constructor(
    readonly sandbox: Sandbox,
    readonly port: number,
    readonly tlsPort: number,
  ) {
    this.url = `http://127.0.0.1:${port}`;
    const path = [this.local('/usr/local/sbin'), dirname(process.execPath), process.env.PATH];
    this.env = { PATH: path.join(delimiter), HOME: sandbox.dir };
  }

  /** A machine with Davit, the page's scripts and its units, and as yet no settings. */
  static install(): Promise<Machine> {
    return Sandbox.start('machine', async (sandbox) => {
      const machine = new Machine(sandbox, await freePort(), await freePort());
      for (const folder of ['/var/lib/davit', '/etc/davit'])
        await mkdir(machine.local(folder), { recursive: true });
      await machine.write('/usr/local/bin/davit', `#!/bin/sh\nexec node '${MAIN}' "$@"\n`, 0o755);
      await machine.write('/usr/local/sbin/davit-admin', block('Settings', 2), 0o755);
      await machine.write('/usr/local/sbin/davit-backup', block('Set them up', 2), 0o755);
      await machine.write('/etc/systemd/system/davit.service', block('The service'));
      await machine.write('/etc/systemd/system/davit-backup.service', block('Run them every night'));
      await machine.write('/etc/systemd/system/davit-backup.timer', block('Run them every night', 1));
      return machine;
    });
  }

  /** Puts this machine's folders, ports and user in place of the page's. */
  local(text: string): string {
    const { uid, gid } = userInfo();
    return text
      .replaceAll(/\/(etc\/(davit|systemd)|var\/lib\/davit|usr\/local\/s?bin)/g, (path) =>
        this.sandbox.path(path),
      )
      .replaceAll(/\b8080\b/g, String(this.port))
      .replaceAll('https://files.example.org', `https://localhost:${this.tlsPort}`)
      .replaceAll('runuser -u davit -- ', '')
      .replaceAll('davit:davit', `${uid}:${gid}`);
  }

  async write(path: string, text: string, mode = 0o644): Promise<void> {
    await mkdir(dirname(this.local(path)), { recursive: true });
    await writeFile(this.local(path), this.local(text), { mode });
  }

  /** Runs commands of the page, and fails with the first that does. */
  sh(commands: string, input?: string): Promise<string> {
    return this.sandbox.run(['sh', '-ec', this.local(commands)], { env: this.env, input });
  }

  /** Runs the unit's command with the unit's environment file. */
  async start(): Promise<TestProcess> {
    const field = (name: string): string =>
      new RegExp(`^${name}=(.*)$`, 'm').exec(block('The service'))?.[1] ?? '';
    const [program = '', ...args] = this.local(field('ExecStart')).split(' ');
    const settings = parseEnv(await this.sh(`cat ${field('EnvironmentFile')}`));
    const server = this.sandbox.spawn([program, ...args], { cwd: '/', env: { ...this.env, ...settings } });
    await server.until(() => server.output().includes('Davit is running'));
    return server;
  }

  close(): Promise<void> {
    return this.sandbox.close('SIGTERM');
  }
}
