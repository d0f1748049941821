import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  EISDIR: 'it is a folder, and a file is needed',
  EROFS: 'it is on a read-only file system',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  ELOOP: 'its symbolic links lead in a circle',
  ENAMETOOLONG: 'the name is too long',
};

/** A refusal of the file system, as Node reports it. */
export interface FileError extends Error {
  readonly code: string;
  readonly path: string;
}

export function isFileError(error: unknown): error is FileError {
  return (
    error instanceof Error &&
    'code' in error &&
    typeof error.code === 'string' &&
    'path' in error &&
    typeof error.path === 'string' &&
    // A program that cannot be started has a path too.
    !('spawnargs' in error)
  );
}

/** Why `path` could not be used, in words that can follow a colon. */
export function fileProblem(error: unknown, path: string): string {
  if (!(error instanceof Error)) return String(error);
  const code = 'code' in error ? String(error.code) : '';
  const found = nearestVisible(resolve(path));
  if (code === 'EACCES' || code === 'EPERM')
    return `permission is denied. Davit runs as user ${process.getuid?.()}, and ${found.path} belongs to user ${found.owner} and has the mode ${found.mode}`;
  if (['ENOTDIR', 'EEXIST'].includes(code) && !found.isFolder)
    return `${found.path} is a file, and a folder is needed`;
  return REASONS[code] ?? error.message;
}

/** The path itself, or the lowest folder above it that this user can see. That is what stands in the way. */
function nearestVisible(path: string): { path: string; owner: number; mode: string; isFolder: boolean } {
  try {
    const stats = statSync(path);
    return { path, owner: stats.uid, mode: (stats.mode & 0o777).toString(8), isFolder: stats.isDirectory() };
  } catch (error) {
    if (dirname(path) === path) throw error;
    return nearestVisible(dirname(path));
  }
}
