import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { appendFile, rm, writeFile } from 'node:fs/promises';
import { freePort } from '@davit/test-servers';
import { expect, it } from 'vitest';
import { testSandbox } from '../../sandbox.fixture.js';
import { copyCheckout } from './checkout.fixture.js';

function processesIn(folder: string) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return readlinkSync(`/proc/${pid}/cwd`).startsWith(folder);
    } catch {
      return false;
    }
  });
}

it(
  '"npm run dev" restarts on save, outlives a failed build and ends with Ctrl-C',
  { timeout: 400_000 },
  async () => {
    const [sandbox, port] = [testSandbox(), await freePort()];
    await copyCheckout(sandbox);
    const dev = sandbox.spawn(['npm', 'run', 'dev'], {
      env: {
        PATH: process.env.PATH,
        HOME: sandbox.dir,
        DAVIT_PORT: String(port),
        npm_config_update_notifier: 'false',
      },
    });
    const afterDoing = async (action: () => Promise<unknown>, expected: RegExp) => {
      const start = dev.output().length;
      await action();
      await dev.until(() => expected.test(dev.output().slice(start)), 150_000);
    };
    const status = async () => (await fetch(`http://127.0.0.1:${port}/status.php`)).status;
    await dev.until(() => dev.output().includes('Davit is running'), 150_000);

    for (const [path, complaint] of [
      ['proto/davit/broken.proto', /broken\.proto.*The build failed/s],
      ['libs/database/prisma/broken.prisma', /broken\.prisma.*The build failed/s],
    ] as const) {
      await rm(sandbox.path('proto/davit/broken.proto'), { force: true });
      await afterDoing(() => writeFile(sandbox.path(path), 'nonsense\n'), complaint);
    }
    const added = sandbox.path('services/scanner/src/added.ts');
    await afterDoing(async () => {
      await writeFile(added, 'export const wrong: number = "text";');
      await rm(sandbox.path('libs/database/prisma/broken.prisma'));
    }, /added\.ts.*TS2322.*The build failed/s);
    expect(await status()).toBe(200);
    expect(dev.output()).not.toContain('Restarting');

    await afterDoing(async () => {
      await appendFile(sandbox.path('services/scanner/src/index.ts'), "console.log('The new code runs');");
      await rm(added);
    }, /The new code runs.*Davit is running/s);
    expect(await status()).toBe(200);
    expect(existsSync(sandbox.path('services/scanner/dist/added.js'))).toBe(false);

    expect(processesIn(sandbox.dir)).not.toEqual([]);
    await dev.kill('SIGINT', 60_000);
    expect(processesIn(sandbox.dir)).toEqual([]);
    expect(dev.output()).not.toContain('"level":"error"');
  },
);
