import { readdirSync } from 'node:fs';
import { cp, mkdir, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { RELEASE } from '@davit/config';
import type { Sandbox } from '@davit/test-servers';

/** The built checkout with its times, so that only what the test changes is compiled again. */
export async function copyCheckout(sandbox: Sandbox) {
  const own = ['@davit', '.cache'];
  const parts = readdirSync(RELEASE.root).filter(
    (name) => !/^(\.git|\.nx|\.env|node_modules|data)$|\.tgz$/.test(name),
  );
  await mkdir(sandbox.path('node_modules'));
  for (const part of [...parts, 'node_modules/@davit', 'node_modules/.cache/davit'])
    await cp(join(RELEASE.root, part), sandbox.path(part), {
      recursive: true,
      verbatimSymlinks: true,
      preserveTimestamps: true,
    });
  for (const name of readdirSync(join(RELEASE.root, 'node_modules')).filter((name) => !own.includes(name)))
    await symlink(join(RELEASE.root, 'node_modules', name), sandbox.path('node_modules', name));
}
