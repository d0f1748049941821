import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RELEASE } from '@davit/config';

/** A file of the checkout, by its path from the root. */
export function textOf(path: string): string {
  return readFileSync(join(RELEASE.root, path), 'utf8');
}

/** The files that match these pathspecs, committed or not, without those that git ignores. */
export function checkoutFiles(...pathspecs: string[]): string[] {
  const flags = ['-z', '--cached', '--others', '--exclude-standard'];
  return execFileSync('git', ['ls-files', ...flags, '--', ...pathspecs], {
    cwd: RELEASE.root,
    encoding: 'utf8',
  })
    .split('\0')
    .filter((path) => path !== '' && existsSync(join(RELEASE.root, path)));
}

/** The code blocks between a heading of a page in docs/ and the next heading. */
export function codeBlocks(page: string, heading: string): [string, ...string[]] {
  const sections = textOf(`docs/${page}`).split(/^##+ /m);
  const section = sections.find((each) => each.startsWith(`${heading}\n`)) ?? '';
  const [first, ...rest] = [...section.matchAll(/^```\w+\n([^]*?)^```/gm)].map(([, text = '']) => text);
  if (first === undefined) throw new Error(`docs/${page} has no code under "${heading}"`);
  return [first, ...rest];
}
