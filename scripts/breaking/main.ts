// Runs `buf breaking` against each released commit that package.json names: npm run lint:breaking
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { commitOf, git } from '../git.ts';

const Manifest = z.object({ davit: z.object({ released: z.array(z.string()).min(1) }) });

function isCompatibleWith(release: string): boolean {
  const commit = commitOf('.', release);
  if (commit === undefined) {
    console.error(
      `The released commit ${release} is not in this clone. If the clone is shallow, run: git fetch --unshallow`,
    );
    return false;
  }
  const folder = mkdtempSync(join(tmpdir(), 'davit-released-'));
  try {
    const archive = join(folder, 'released.tar');
    git('.', 'archive', '--output', archive, commit, 'buf.yaml', 'proto');
    const { status, error } = spawnSync('buf', ['breaking', '--against', archive], { stdio: 'inherit' });
    if (error) throw error;
    console.log(`proto/ is ${status === 0 ? '' : 'not '}compatible with the release ${release}.`);
    if (status !== 0)
      console.log('Only add to it: give what the release has its name, number and type back.');
    return status === 0;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

for (const release of Manifest.parse(JSON.parse(readFileSync('package.json', 'utf8'))).davit.released)
  if (!isCompatibleWith(release)) process.exitCode = 1;
