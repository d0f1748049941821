import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { z } from 'zod';
import { isTest, sourcesOf } from './sources.ts';

export const ROOT = join(import.meta.dirname, '..');

export interface Project {
  /** Relative to the repository, as are its sources. */
  readonly folder: string;
  readonly name: string;
  readonly sources: readonly string[];
  /** The folders of the projects that its code imports. */
  readonly uses: readonly string[];
  /** The same for its specs and fixtures. These may run in a circle, as between a lib and the test servers. */
  readonly testsUse: readonly string[];
}

const Manifest = z.object({ name: z.string() });
const Config = z.object({ references: z.array(z.object({ path: z.string() })).default([]) });

export const read = (path: string): string => readFileSync(join(ROOT, path), 'utf8');

function referencesOf(folder: string): string[] {
  const { references } = Config.parse(JSON.parse(read(join(folder, 'tsconfig.json'))));
  return references.map(({ path }) => posix.join(folder, path));
}

/** Every service and lib, and the end-to-end tests. */
export function readProjects(): Project[] {
  const found = referencesOf('.').map((folder) => ({
    folder,
    name: Manifest.parse(JSON.parse(read(join(folder, 'package.json')))).name,
    sources: sourcesOf(join(ROOT, folder)).map((file) => join(folder, file)),
  }));
  return found.map((project) => {
    const importedBy = (files: readonly string[]): string[] => {
      const imports = files.flatMap((file) => [...read(file).matchAll(/(?:from |import ?\(?)'(@[^']+)'/g)]);
      const names = new Set(imports.map(([, name]) => name));
      return found.filter((other) => other !== project && names.has(other.name)).map(({ folder }) => folder);
    };
    const code = project.sources.filter((file) => file.startsWith(`${project.folder}/src/`) && !isTest(file));
    return {
      ...project,
      uses: [...new Set([...referencesOf(project.folder), ...importedBy(code)])],
      testsUse: importedBy(project.sources.filter((file) => !code.includes(file))),
    };
  });
}

/** The projects in these folders, and all that their code uses directly or through others. */
export function withAllUsed(projects: readonly Project[], folders: readonly string[]): Project[] {
  const reached = new Set(folders);
  for (const folder of reached)
    for (const used of projects.find((project) => project.folder === folder)?.uses ?? []) reached.add(used);
  return projects.filter(({ folder }) => reached.has(folder));
}
