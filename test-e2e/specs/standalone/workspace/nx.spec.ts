import { appendFile, readFile, rm, writeFile } from 'node:fs/promises';
import { delimiter } from 'node:path';
import { Sandbox } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { copyCheckout } from './checkout.fixture.js';

const CACHED = 'Nx read the output from the cache';
const sandbox = new Sandbox('nx');
beforeAll(() => copyCheckout(sandbox));
afterAll(() => sandbox.close());

const env = { PATH: sandbox.path('node_modules/.bin') + delimiter + process.env.PATH, HOME: sandbox.dir };
const run = (argv: [string, ...string[]], more = {}) => sandbox.run(argv, { env: { ...env, ...more } });
const runAlone = (task: string, more = {}) => run(['nx', 'run', task, '--excludeTaskDependencies'], more);

describe("Nx's cache", { timeout: 300_000 }, () => {
  it('gives back a build until its source changes, and "npm run build" is not misled by it', async () => {
    const [source, built] = ['src/index.ts', 'dist/index.js'].map((path) => sandbox.path('libs/chart', path));
    const original = await readFile(source);
    await appendFile(source, "export const PLANTED = 'planted';\n");
    expect(await runAlone('@davit/chart:build')).not.toContain(CACHED);
    await rm(sandbox.path('libs/chart/dist'), { recursive: true });
    expect(await runAlone('@davit/chart:build')).toContain(CACHED);
    expect(await readFile(built, 'utf8')).toContain('planted');

    await writeFile(source, original);
    await run(['node', 'scripts/build.js', '--installed']);
    expect(await readFile(built, 'utf8')).not.toContain('planted');
  });

  it('gives back a test until a lib that it uses changes, or CI is set', async () => {
    expect(await runAlone('@davit/paths:test')).toContain('paths.spec.ts');
    await appendFile(sandbox.path('libs/webdav/src/index.ts'), '// Not used by paths.\n');
    expect(await runAlone('@davit/paths:test')).toContain(CACHED);
    expect(await runAlone('@davit/paths:test', { CI: 'true' })).not.toContain(CACHED);
    await appendFile(sandbox.path('libs/errors/src/index.ts'), '// Used by paths.\n');
    expect(await runAlone('@davit/paths:test')).not.toContain(CACHED);
  });

  it.each([
    [
      '@davit/gateway:build',
      ['proto/davit/bus/v1/bus.proto', 'libs/cipher/src/index.ts', 'package-lock.json'],
    ],
    [
      '@davit/metadata:test',
      ['libs/database/migrations/0001_initial.sql', 'libs/database/prisma/schema.prisma'],
    ],
    ['@davit/chart:test', ['charts/davit/values.yaml', 'vitest.config.ts']],
    ['@davit/cache:test', ['docs/nats-and-redis.md', 'libs/test-servers/src/redis.ts']],
    ['@davit/paths:lint', ['eslint.config.js', 'scripts/layers/layers.ts', 'libs/errors/src/index.ts']],
  ])('lets %s depend on files outside its project', async (task, files) => {
    const inputs = await run(['nx', 'show', 'target', 'inputs', task, '--json']);
    expect(files.filter((file) => !inputs.includes(`"${file}"`))).toEqual([]);
  });
});

it('has the lint refuse a circle between projects', { timeout: 200_000 }, async () => {
  await writeFile(sandbox.path('libs/errors/src/planted.ts'), "import '@davit/paths';\n");
  await expect(runAlone('@davit/errors:lint')).rejects.toThrow(
    'Circular dependency between "@davit/errors" and "@davit/paths"',
  );
});
