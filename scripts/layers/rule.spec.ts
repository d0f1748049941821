import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { ESLint } from 'eslint';
import { afterAll, expect, it } from 'vitest';

const scratch = mkdtempSync(join(tmpdir(), 'davit-layers-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const eslint = new ESLint({
  cwd: scratch,
  overrideConfigFile: join(import.meta.dirname, '../../eslint.config.js'),
  ruleFilter: ({ ruleId }) => ruleId.startsWith('davit/'),
});
const listing = (...folders: string[]) => ({
  'layers.json': JSON.stringify({ layers: folders.map((folder) => ({ folder, holds: 'Something.' })) }),
});
const layered = { ...listing('top', 'bottom'), 'src/top/a/a.ts': '', 'src/bottom/b/b.ts': '' };

/** What the lint of this repository says of a project with these files. */
async function lint(files: Record<string, string>) {
  const project = mkdtempSync(join(scratch, 'project-'));
  const tsconfig = JSON.stringify({ compilerOptions: { noLib: true, types: [] } });
  for (const [path, text] of Object.entries({ 'package.json': '{}', 'tsconfig.json': tsconfig, ...files })) {
    mkdirSync(dirname(join(project, path)), { recursive: true });
    writeFileSync(join(project, path), text);
  }
  return (await eslint.lintFiles(project))
    .flatMap(({ filePath, messages }) =>
      messages.map(({ line, message, severity }) => {
        expect(severity).toBe(2);
        return `${relative(project, filePath)}:${line}: ${message}`;
      }),
    )
    .sort();
}

it('accepts imports that run down or one way between features, and any import by a test', async () => {
  const files = {
    ...layered,
    'src/index.ts': "import './top/a/a.js';",
    'src/top/a/a.ts': "import '../c/c.js'; import '../../bottom/b/b.js';",
    'src/top/c/c.ts': "// import '../a/a.js';",
    'src/top/c/c.spec.ts': "import '../a/a.js';",
    'src/bottom/b/b.fixture.ts': "import '../../index.js';",
  };
  expect(await lint(files)).toEqual([]);
});

it.each([
  "import './a.js';",
  "import type { A } from './a.js';",
  "export * from './a.js';",
  "await import('./a.js');",
  "export type C = import('./a.js').A;",
])('refuses a circle of files that is closed by: %s', async (closing) => {
  const files = {
    'src/a.ts': "import './b.js';",
    'src/b.ts': "import './c.js';",
    'src/c.ts': `\n${closing}`,
    'src/user.ts': "import './a.js';",
  };
  expect(await lint(files)).toEqual([
    'src/a.ts:1: These files import each other in a circle: src/a.ts → src/b.ts → src/c.ts → src/a.ts. Give what they share a file of its own.',
    'src/b.ts:1: These files import each other in a circle: src/b.ts → src/c.ts → src/a.ts → src/b.ts. Give what they share a file of its own.',
    'src/c.ts:2: These files import each other in a circle: src/c.ts → src/a.ts → src/b.ts → src/c.ts. Give what they share a file of its own.',
  ]);
});

it('refuses an import from a layer above, and from a file directly in src, and blames only those', async () => {
  const files = {
    ...layered,
    'src/index.ts': '',
    'src/top/a/a.ts': "import '../../bottom/b/b.js';",
    'src/bottom/b/b.ts': "import type { A } from '../../top/a/a.js';\nimport '../../index.js';",
  };
  expect(await lint(files)).toEqual([
    'src/bottom/b/b.ts:1: The layer "bottom" must not import from "top", which is above it in layers.json. Move what both need into the lower layer.',
    'src/bottom/b/b.ts:2: The layer "bottom" must not import src/index.ts: the files directly in src/ are above all layers.',
  ]);
});

it('refuses a circle of features in which no file is part of a circle', async () => {
  const files = {
    ...layered,
    'src/top/a/one.ts': "import '../c/c.js';",
    'src/top/c/c.ts': "import '../a/a.js';",
  };
  expect(await lint(files)).toEqual([
    expect.stringMatching(/^src\/top\/a\/one.ts:1: These features .* circle: top\/a → top\/c → top\/a /),
    expect.stringMatching(/^src\/top\/c\/c.ts:1: These features .* circle: top\/c → top\/a → top\/c /),
  ]);
});

it('refuses a folder that is not a layer', async () => {
  expect(await lint({ ...layered, 'src/stray/file.ts': '' })).toEqual([
    'src/stray/file.ts:1: The folder src/stray is not a layer in layers.json.',
  ]);
});

it('refuses a list of layers that is malformed or names a missing folder', async () => {
  await expect(lint({ ...layered, 'layers.json': '{"layers":["top"]}' })).rejects.toThrow(
    'layers.json is not valid',
  );
  await expect(lint({ ...layered, ...listing('top', 'gone', 'bottom') })).rejects.toThrow(
    'There is no folder src/gone',
  );
});
