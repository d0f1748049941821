import { pathToFileURL } from 'node:url';
import { freePort, needs, type Sandbox } from '@davit/test-servers';
import { expect, it, onTestFinished } from 'vitest';
import { statusOf } from '../dav/dav.fixture.js';
import { testSandbox } from '../sandbox.fixture.js';
import {
  CHECKOUT,
  installGlobally,
  serveInstalled,
  systemEnvironment,
  warningsIn,
} from './install.fixture.js';

/** A repository of what a commit of the checkout would hold now. */
async function repositoryIn(sandbox: Sandbox) {
  const git = (...args: string[]) =>
    sandbox.run(
      [
        'git',
        '-c',
        'user.name=test',
        '-c',
        'user.email=test@example.org',
        `--git-dir=${sandbox.path('repository.git')}`,
        ...args,
      ],
      { cwd: CHECKOUT },
    );
  await git('init', '--bare');
  await git(`--work-tree=${CHECKOUT}`, 'add', '--all');
  await git(`--work-tree=${CHECKOUT}`, 'commit', '--message', 'All');
  return sandbox.path('repository.git');
}

it.runIf(needs('git'))(
  "installed from a git URL without a warning, stores and returns a file on the system's Node",
  { timeout: 600_000 },
  async () => {
    const sandbox = testSandbox();
    const url = `git+${pathToFileURL(await repositoryIn(sandbox))}`;
    const command = await installGlobally(sandbox, '--install-links', url);
    const { dav, http, env } = await serveInstalled(sandbox, command);
    await dav.put('/f', 'stored', { connection: 'Upgrade', upgrade: 'h2c' });
    expect((await dav.get('/f')).text).toBe('stored');
    expect(await statusOf(http.get('/assets/davit.css'))).toBe(200);
    expect(await sandbox.run([command, 'status'], { env })).toMatch(/metadata +up/);
  },
);

it.runIf(needs('git'))(
  'in a fresh clone, the first "npm start" serves without a warning or a compiler',
  { timeout: 600_000 },
  async () => {
    const [sandbox, port] = [testSandbox(), await freePort()];
    await sandbox.run(['git', 'clone', await repositoryIn(sandbox), 'clone']);
    const server = sandbox.spawn(['npm', 'start'], {
      cwd: sandbox.path('clone'),
      env: { ...systemEnvironment(sandbox), DAVIT_PORT: String(port) },
    });
    onTestFinished(async () => void (await server.kill('SIGINT')));
    await server.until(() => server.output().includes('Davit is running'), 500_000);
    expect((await fetch(`http://127.0.0.1:${port}/status.php`)).status).toBe(200);
    expect(server.output()).toContain('Installing dependencies');
    expect(warningsIn(server.output())).toEqual([]);
  },
);
