import { spawnSync } from 'node:child_process';
import { mkdir } from 'node:fs/promises';
import { RELEASE } from '@davit/config';
import { needs, type Sandbox } from '@davit/test-servers';
import { z } from 'zod';
import { manifestIn } from './manifest.js';

/** The commits that people run, and that today's code must stay compatible with. */
export const RELEASED_COMMITS: readonly string[] = z
  .object({ released: z.array(z.string()).min(1) })
  .parse(manifestIn(RELEASE.root).davit).released;

/**
 * Whether git has the commit, for `describe.runIf(needsCommit(commit))`. If not, it prints the command that
 * gets it. With CI=true it throws instead, so that CI cannot pass by skipping.
 */
export function needsCommit(commit: string, checkout = RELEASE.root): boolean {
  if (!needs('git')) return false;
  const git = (...args: string[]): string =>
    spawnSync('git', ['-C', checkout, ...args], { encoding: 'utf8' }).stdout.trim();
  if (git('rev-parse', '--quiet', '--verify', `${commit}^{commit}`)) return true;

  // A source archive may have been unpacked inside some other repository.
  const isClone = git('rev-parse', '--is-inside-work-tree', '--show-prefix') === 'true';
  const fetch = git('rev-parse', '--is-shallow-repository') === 'true' ? '--unshallow' : '--all --tags';
  const remedy = isClone ? `git fetch ${fetch}` : 'git clone URL_OF_DAVIT, and test in that clone';
  if (process.env.CI === 'true')
    throw new Error(`CI must not skip the tests of the released commit ${commit}. Run: ${remedy}`);
  // Not through the console: Vitest drops what a wholly skipped file logs.
  process.stderr.write(`Skipping what needs the released commit ${commit}. To include it: ${remedy}\n`);
  return false;
}

/** Writes the files of a commit into a new folder. */
export async function extractCommit(sandbox: Sandbox, commit: string, folder: string): Promise<void> {
  const archive = sandbox.path('source.tar');
  await mkdir(folder, { recursive: true });
  await sandbox.run(['git', '-C', RELEASE.root, 'archive', '--output', archive, commit]);
  await sandbox.run(['tar', '--extract', '--no-same-owner', '--file', archive, '--directory', folder]);
}
