import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { RELEASE } from '@davit/config';
import { needs } from '@davit/test-servers';
import { describe, expect, it } from 'vitest';
import { checkoutFiles, textOf } from './manual.fixture.js';

const proseOf = (page: string): string => textOf(page).replaceAll(/^ *```[^]*?^ *```/gm, '');

/** As GitHub makes them. A heading that is repeated gets a number. */
function anchorsOf(page: string): string[] {
  const slugs = Array.from(proseOf(page).matchAll(/^#+ (.+)$/gm), ([, heading = '']) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}

/** `target` is a path from the root, with or without an anchor. */
function exists(target: string): boolean {
  const [path = '', anchor] = target.split('#');
  if (!existsSync(join(RELEASE.root, path))) return false;
  return anchor === undefined || !path.endsWith('.md') || anchorsOf(path).includes(anchor);
}

/** Where the relative links of a page lead, as paths from the root. */
function targetsOf(page: string): string[] {
  const prose = proseOf(page).replaceAll(/`[^`]*`/g, '');
  return Array.from(
    prose.matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: (\S+)/gm),
    ([, inline, defined = '']) => inline ?? defined,
  )
    .filter((link) => !/^\w+:/.test(link))
    .map((link) => (link.startsWith('#') ? page + link : join(dirname(page), decodeURI(link))));
}

function pagesNamedIn(file: string): string[] {
  return textOf(file).match(/\bdocs\/[\w-]+\.md(#[\w-]+)?/g) ?? [];
}

/** Each is given as "FILE: TARGET". */
function broken(files: string[], targetsIn: (file: string) => string[]): string[] {
  const references = files.flatMap((file) => targetsIn(file).map((target) => ({ file, target })));
  expect(references).not.toEqual([]);
  return references.filter(({ target }) => !exists(target)).map(({ file, target }) => `${file}: ${target}`);
}

describe.runIf(needs('git'))('the manual', () => {
  it('has every file and heading that its pages link to', () => {
    expect(broken(checkoutFiles('*.md'), targetsOf)).toEqual([]);
  });

  it('has every page and heading that the code, the chart or an alert names', () => {
    expect(broken(checkoutFiles(), pagesNamedIn)).toEqual([]);
  });

  it('has each of its pages listed in the README', () => {
    const listed = targetsOf('README.md');
    const pages = checkoutFiles(':(glob)*.md', 'docs/*.md', ':!README.md');
    expect(pages.filter((page) => !listed.includes(page))).toEqual([]);
  });
});
