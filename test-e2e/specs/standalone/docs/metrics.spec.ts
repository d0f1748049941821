import { needs } from '@davit/test-servers';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { startDavit } from '../../../src/index.js';
import { forThisTest } from '../../sandbox.fixture.js';
import { checkoutFiles, textOf } from './manual.fixture.js';

interface Metric {
  readonly type: string;
  readonly labels: string[];
}

const page = textOf('docs/metrics.md');
const quoted = (text: string): string[] => Array.from(text.matchAll(/`(.+?)`/g), ([, word = '']) => word);

const documented = new Map<string, Metric>(
  Array.from(
    page.matchAll(/^\| `(davit_\w+)` *\| (\w+) *\|(.*?)\|/gm),
    ([, name = '', type = '', labels = '']) => [name, { type, labels: quoted(labels).sort() }],
  ),
);

function callsIn(node: ts.Node): ts.CallExpression[] {
  const calls = ts.isCallExpression(node) ? [node] : [];
  node.forEachChild((child) => void calls.push(...callsIn(child)));
  return calls;
}

/** A counter or a histogram has its labels in its type argument. A gauge hands them to `report`. */
function labelsOf(call: ts.CallExpression): string[] {
  const reported = callsIn(call)
    .filter(({ expression }) => expression.getText() === 'report')
    .flatMap((report) => report.arguments.slice(1).filter(ts.isObjectLiteralExpression))
    .flatMap(({ properties }) => [...properties]);
  const typed = call.typeArguments?.flatMap((type) => (ts.isTypeLiteralNode(type) ? type.members : [])) ?? [];
  return [...new Set([...typed, ...reported].map(({ name }) => name?.getText() ?? ''))].sort();
}

function declaredIn(path: string): [name: string, Metric][] {
  const text = textOf(path);
  if (!/\b(counter|gauge|histogram)[<(]/.test(text)) return [];
  const types = new Map(['counter', 'gauge', 'histogram'].map((type) => [type, type]));
  return callsIn(ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true)).flatMap((call) => {
    const [type, [name]] = [types.get(call.expression.getText()), call.arguments];
    if (type === undefined || name === undefined) return [];
    if (ts.isStringLiteral(name))
      return [[`davit_${name.text}${type === 'counter' ? '_total' : ''}`, { type, labels: labelsOf(call) }]];
    // The name is a parameter of a local function, so the calls of that function declare metrics too.
    const wrapper = ts.findAncestor(call, ts.isVariableDeclaration);
    if (!wrapper) throw new Error(`Cannot tell the name of the ${type} "${name.getText()}" in ${path}`);
    types.set(wrapper.name.getText(), type);
    return [];
  });
}

describe('docs/metrics.md', () => {
  it.runIf(needs('git'))(
    'has exactly the metrics that the code declares, with their types and labels',
    () => {
      const sources = checkoutFiles('libs/*.ts', 'services/*.ts', ':!*.spec.ts', ':!*.fixture.ts');
      expect(Object.fromEntries(documented)).toEqual(Object.fromEntries(sources.flatMap(declaredIn)));
    },
  );

  it('has each metric and background job under the name that a running server gives it', async () => {
    const [server] = (await forThisTest(startDavit('embedded'))).processes;
    const scrape = async (): Promise<string> => (await fetch(`${server.opsUrl}/metrics`)).text();
    await expect.poll(scrape, { timeout: 30_000 }).toContain('task="observe-updater"');
    const text = await scrape();
    const served = Array.from(text.matchAll(/^# TYPE (\w+) (\w+)/gm), ([, name = '', type]) => [
      name,
      { type },
    ]);
    expect(Object.fromEntries(documented)).toMatchObject(Object.fromEntries(served));
    const jobs = Array.from(text.matchAll(/task="(.+?)"/g), ([, job = '']) => job);
    expect(jobs.filter((job) => !quoted(page).includes(job))).toEqual([]);
  });
});
