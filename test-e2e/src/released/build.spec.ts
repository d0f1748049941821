import { existsSync } from 'node:fs';
import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Sandbox } from '@davit/test-servers';
import { afterAll, expect, it, vi } from 'vitest';
import { makeOnce } from './build.js';

const sandbox = new Sandbox('build');
afterAll(() => sandbox.close());

async function fill(draft: string) {
  await mkdir(draft);
  await writeFile(join(draft, 'built'), '');
}

it('builds once for callers that come at the same time, and gives each the whole folder', async () => {
  const [folder, counted] = [sandbox.path('together', 'variant'), vi.fn(fill)];
  const seen = await Promise.all([1, 2, 3].map(() => makeOnce(folder, counted).then(() => readdir(folder))));
  expect(seen).toEqual([['built'], ['built'], ['built']]);
  expect(counted).toHaveBeenCalledOnce();
});

it('keeps nothing of a build that failed, nor an earlier variant', async () => {
  const folder = sandbox.path('failing', 'later');
  await makeOnce(sandbox.path('failing', 'earlier'), fill);
  const failing = (draft: string) => fill(draft).then(() => Promise.reject(new Error('does not compile')));
  await expect(makeOnce(folder, failing)).rejects.toThrow('does not compile');
  expect(existsSync(folder)).toBe(false);
  await makeOnce(folder, fill);
  expect(await readdir(sandbox.path('failing'))).toEqual(['later']);
});
