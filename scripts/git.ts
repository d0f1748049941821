import { spawnSync } from 'node:child_process';

/** The output of a git command, or undefined if it fails. */
export function tryGit(cwd: string, ...args: string[]): string | undefined {
  const { status, stdout, error } = spawnSync('git', args, { cwd, encoding: 'utf8', maxBuffer: Infinity });
  if (error) throw new Error(`git could not be run: ${error.message}`, { cause: error });
  return status === 0 ? stdout.replace(/\n$/, '') : undefined;
}

export function git(cwd: string, ...args: string[]): string {
  const output = tryGit(cwd, ...args);
  if (output === undefined) throw new Error(`"git ${args.join(' ')}" failed in ${cwd}.`);
  return output;
}

export const commitOf = (cwd: string, name: string): string | undefined =>
  tryGit(cwd, 'rev-parse', '--verify', '--quiet', '--end-of-options', `${name}^{commit}`);
