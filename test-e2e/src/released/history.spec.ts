import { mkdir } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';
import { needs, Sandbox } from '@davit/test-servers';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { needsCommit } from './history.js';

describe.runIf(needs('git'))('a released commit', () => {
  let sandbox: Sandbox;
  let first: string;

  /** Whether the suite would run in this folder, and what is printed. */
  function askedIn(...folder: string[]) {
    const printed = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    return [needsCommit(first, sandbox.path(...folder)), printed.mock.calls.join()];
  }

  beforeAll(async () => {
    sandbox = new Sandbox('history');
    const env = { PATH: process.env.PATH, HOME: sandbox.dir };
    const git = (...args: string[]) =>
      sandbox.run(['git', '-c', 'user.name=test', '-c', 'user.email=test@example.org', ...args], { env });
    for (const name of ['full', 'other']) await git('init', name);
    for (const message of ['first', 'second'])
      await git('-C', 'full', 'commit', '--allow-empty', '-m', message);
    first = (await git('-C', 'full', 'rev-parse', 'HEAD^')).trim();
    await git('clone', '--depth', '1', pathToFileURL(sandbox.path('full')).href, 'shallow');
    for (const folder of ['archive', 'other/archive']) await mkdir(sandbox.path(folder));
  });
  afterEach(() => {
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
  });
  afterAll(() => sandbox.close());

  it('is found in a full clone', () => {
    expect(askedIn('full')).toEqual([true, '']);
  });

  it.each([
    ['shallow', 'git fetch --unshallow'],
    ['other', 'git fetch --all'],
    ['archive', 'git clone'],
    ['other/archive', 'git clone'],
  ])('is skipped in %s with the remedy "%s", and fails in CI', (folder, remedy) => {
    vi.stubEnv('CI', '');
    expect(askedIn(folder)).toEqual([false, expect.stringContaining(`${first}. To include it: ${remedy}`)]);
    vi.stubEnv('CI', 'true');
    expect(() => askedIn(folder)).toThrow(remedy);
  });
});
