import { commitOf, git, tryGit } from '../git.ts';

export interface Change {
  /** What was compared, as a sentence for the user. */
  readonly description: string;
  /** Relative to the repository. A deleted file is among them, and a moved one under both names. */
  readonly files: readonly string[];
}

/** On a branch the base is main. On main it is the upstream branch, and without one the last commit. */
function defaultBase(root: string): string {
  const onMain = git(root, 'branch', '--show-current') === 'main';
  const candidates = onMain ? ['@{upstream}'] : ['main', 'origin/main'];
  return candidates.find((name) => commitOf(root, name)) ?? 'HEAD';
}

/** What is uncommitted, and what was committed since the history parted from the base. */
export function changeSince(root: string, base = defaultBase(root)): Change {
  const named = commitOf(root, base);
  if (named === undefined) throw new Error(`The base "${base}" is not a commit or a branch in this clone.`);
  const commit = tryGit(root, 'merge-base', named, 'HEAD');
  if (commit === undefined)
    throw new Error(
      `"${base}" and HEAD have no commit in common in this clone. Name another base with --base.`,
    );
  const names = [
    git(root, 'diff', '--name-only', '--no-renames', '-z', commit, '--'),
    git(root, 'ls-files', '--others', '--exclude-standard', '-z'),
  ].flatMap((list) => list.split('\0'));
  const label = base === '@{upstream}' ? git(root, 'rev-parse', '--abbrev-ref', base) : base;
  return {
    description: `The change is all that differs from ${label} (${commit.slice(0, 7)}), committed or not.`,
    files: [...new Set(names)].filter(Boolean).sort(),
  };
}
