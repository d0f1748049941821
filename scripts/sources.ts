import { existsSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';

const NOT_SOURCE = new Set(['node_modules', 'dist', 'generated']);

/** The TypeScript files of a project, relative to it. */
export function sourcesOf(project: string, folder = project): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return path.endsWith('.ts') ? [relative(project, path)] : [];
    const isOtherProject = existsSync(join(path, 'package.json'));
    return NOT_SOURCE.has(entry.name) || entry.name.startsWith('.') || isOtherProject
      ? []
      : sourcesOf(project, path);
  });
}

export const isTest = (file: string): boolean => /\.(spec|fixture)\.ts$/.test(file);
