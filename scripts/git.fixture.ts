import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { git } from './git.ts';

export function scratchFolder() {
  const dir = mkdtempSync(join(tmpdir(), 'davit-repository-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

export function scratchRepository() {
  const dir = scratchFolder();
  git(dir, 'init', '--initial-branch=main');
  const write = (files: Record<string, string>) => {
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(dir, path)), { recursive: true });
      writeFileSync(join(dir, path), text);
    }
  };
  const commit = (files: Record<string, string>) => {
    write(files);
    git(dir, 'add', '--all');
    git(
      dir,
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@example.org',
      'commit',
      '--no-gpg-sign',
      '-m',
      'Change',
    );
    return git(dir, 'rev-parse', '--short', 'HEAD');
  };
  return { dir, write, commit };
}
