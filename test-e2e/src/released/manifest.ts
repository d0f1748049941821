import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';

const versions = z.record(z.string(), z.string()).default({});

const manifest = z.object({
  name: z.string(),
  version: z.string(),
  dependencies: versions,
  devDependencies: versions,
  workspaces: z.array(z.string()).default([]),
  exports: z.unknown().optional(),
  davit: z.unknown().optional(),
});
export type Manifest = z.infer<typeof manifest>;

export function parseManifest(text: string): Manifest {
  return manifest.parse(JSON.parse(text));
}

export function manifestIn(folder: string): Manifest {
  return parseManifest(readFileSync(join(folder, 'package.json'), 'utf8'));
}

export function isPackage(folder: string): boolean {
  return existsSync(join(folder, 'package.json'));
}

/** The folders of a checkout's own packages. */
export function workspacesIn(root: string): string[] {
  return manifestIn(root)
    .workspaces.flatMap((pattern) => {
      const folder = join(root, pattern.replace(/\/\*$/, ''));
      return pattern.endsWith('/*') ? readdirSync(folder).map((name) => join(folder, name)) : folder;
    })
    .filter(isPackage);
}
