import { spawnSync } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { needs } from '@davit/test-servers';
import { describe, expect, it } from 'vitest';
import { scratchFolder, scratchRepository } from '../git.fixture.ts';
import { git } from '../git.ts';
import { read, ROOT } from '../projects.ts';

const contract = (fields: string) => ({
  'proto/a/v1/a.proto': `syntax = "proto3"; package a.v1; message Note { ${fields} }`,
});

function released() {
  const repository = scratchRepository();
  const release = repository.commit({ 'buf.yaml': read('buf.yaml'), ...contract('string text = 1;') });
  repository.commit({ 'package.json': JSON.stringify({ davit: { released: [release] } }) });
  return repository;
}

function check(cwd: string) {
  const env = { ...process.env, PATH: join(ROOT, 'node_modules/.bin') + delimiter + process.env.PATH };
  const script = join(import.meta.dirname, 'main.ts');
  const { status, stdout, stderr } = spawnSync(process.execPath, [script], { cwd, env, encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

describe.runIf(needs('git'))('the comparison with a release', () => {
  it('accepts a new field, and refuses a field of another type', () => {
    const { dir, write } = released();
    write(contract('string text = 1; bool done = 2;'));
    expect(check(dir)).toEqual({ status: 0, output: expect.stringContaining('is compatible') });
    write(contract('int64 text = 1;'));
    expect(check(dir)).toEqual({ status: 1, output: expect.stringMatching(/"text".*changed type/) });
  });

  it('refuses a field with a new number, even if the old one is reserved', () => {
    const { dir, write } = released();
    write(contract('reserved 1; string text = 2;'));
    expect(check(dir)).toEqual({ status: 1, output: expect.stringMatching(/"text".*was deleted/) });
  });

  it('fails in a shallow clone that lacks the release, and says what to run', () => {
    const clone = scratchFolder();
    git(clone, 'clone', '--depth=1', pathToFileURL(released().dir).href, '.');
    expect(check(clone)).toEqual({ status: 1, output: expect.stringContaining('git fetch --unshallow') });
  });
});
