import { needs } from '@davit/test-servers';
import { describe, expect, it } from 'vitest';
import { scratchFolder, scratchRepository } from '../git.fixture.ts';
import { git } from '../git.ts';
import { changeSince } from './changes.ts';

describe.runIf(needs('git'))('the change', () => {
  it("is a branch's commits and all that is uncommitted, without what main has gained since", () => {
    const { dir, write, commit } = scratchRepository();
    commit({ '.gitignore': 'ignored', edited: '1', moved: 'moved', same: '' });
    git(dir, 'branch', 'feature');
    commit({ 'only on main': '' });
    git(dir, 'switch', 'feature');
    commit({ committed: '' });
    git(dir, 'mv', 'moved', 'moved to');
    write({ edited: '2', 'new/ü': '', ignored: '' });
    expect(changeSince(dir).files).toEqual(['committed', 'edited', 'moved', 'moved to', 'new/ü']);
    expect(changeSince(dir, 'HEAD').files).toEqual(['edited', 'moved', 'moved to', 'new/ü']);
  });

  it('on main, is what the upstream branch lacks, or else what is uncommitted', () => {
    const { dir, commit } = scratchRepository();
    commit({ first: '' });
    const upstream = scratchFolder();
    git(upstream, 'clone', '--bare', dir, '.');
    commit({ second: '' });
    expect(changeSince(dir).files).toEqual([]);
    git(dir, 'remote', 'add', '--fetch', 'origin', upstream);
    git(dir, 'branch', '--set-upstream-to=origin/main');
    expect(changeSince(dir)).toEqual({
      files: ['second'],
      description: expect.stringContaining('origin/main'),
    });
  });

  it('is not guessed when the base does not exist', () => {
    const { dir, commit } = scratchRepository();
    commit({ first: '' });
    expect(() => changeSince(dir, 'mian')).toThrow('The base "mian" is not a commit or a branch');
  });
});
