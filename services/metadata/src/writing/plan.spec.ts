import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { expect, it } from 'vitest';

const PREAMBLE = `import { statement } from '@davit/database';
import type { FilePlan, LockedSituation, Plan } from './plan.js';
declare const situation: LockedSituation, onFiles: FilePlan<void>;
const { tree } = situation;
const { node } = await tree.find([]);`.split('\n');

const ALLOWED = [
  `await tree.sql.all(statement<[], { id: number }>('', 'SELECT id FROM nodes'));`,
  `const plan: Plan<void> = async (transaction) => transaction.update(node, { size: 1 });`,
];

const REFUSED = [
  `tree.update(node, { size: 1 });`,
  `tree.destination.propagate([node], 1);`,
  `node.size = 1;`,
  `tree.storage = { ...tree.storage, mayHaveLocks: true };`,
  `await tree.sql.run(statement<[]>('', 'DELETE FROM nodes'));`,
  `await tree.sql.all(statement<[]>('', 'DELETE FROM nodes'));`,
  `await tree.sql.one(statement<[], { id: number }, 'writes'>('', 'DELETE FROM nodes RETURNING id'));`,
  `await (await tree.current()).script('DELETE FROM nodes');`,
  `await onFiles.apply(tree);`,
  `const unaware: Plan<void> = onFiles;`,
];

it('compiles no planner that writes', () => {
  const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
  const [file, lines] = [here('planted.ts'), [...PREAMBLE, ...ALLOWED, ...REFUSED]];
  const { config } = ts.readConfigFile(here('../../../../tsconfig.base.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, here('../..'));
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => (path === file ? lines.join('\n') : ts.sys.readFile(path));
  const program = ts.createProgram([file], { ...options, composite: false }, host);
  const source = program.getSourceFile(file)!;
  const faulty = program
    .getSemanticDiagnostics(source)
    .map(({ start }) => lines[source.getLineAndCharacterOfPosition(start!).line]);
  expect([...new Set(faulty)]).toEqual(REFUSED);
});
