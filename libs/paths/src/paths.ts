import { DavitError } from '@davit/errors';
import { MAX_NAME_BYTES, nameProblem, normalizeName } from './names.js';

/** Names from a root downwards. The root itself is the empty list. */
export type Path = readonly string[];

export const MAX_PATH_DEPTH = 512;
export const MAX_PATH_BYTES = 8192;

/** The refusal of a path or a name for its length. */
export class PathTooLong extends DavitError {
  constructor(message: string, reason: 'path-too-long' | 'bad-name') {
    super('invalid-input', message, { reason });
  }
}

/** Splits a path that is not percent-encoded. Empty segments are dropped, and names become NFC. */
export function parsePath(text: string): string[] {
  return toPath(text, (segment) => segment);
}

/** Splits the path of a URL and decodes each name exactly once. A plus stays a plus. */
export function parseUrlPath(text: string): string[] {
  return toPath(text, decodeSegment);
}

function decodeSegment(segment: string): string {
  try {
    // Node reads request lines and headers as Latin-1, and some clients send UTF-8 bytes unescaped.
    return decodeURIComponent(
      segment.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`),
    );
  } catch {
    throw new DavitError(
      'invalid-input',
      'The path is not percent-encoded UTF-8. Write a percent sign as %25.',
    );
  }
}

/** Reads no further than the name that takes the path past its limit. */
function toPath(text: string, decode: (segment: string) => string): string[] {
  const path: string[] = [];
  let bytes = 0;
  for (const [segment] of text.matchAll(/[^/]+/g)) {
    const name = normalizeName(decode(segment));
    checkPathLength(path.push(name), (bytes += 1 + Buffer.byteLength(name)));
  }
  path.forEach(checkName);
  return path;
}

/** Refuses a path at which nothing can ever be. */
export function checkPath(path: Path): void {
  checkPathLength(path.length, pathBytes(path));
  path.forEach(checkName);
}

function checkName(name: string): void {
  const problem = nameProblem(name);
  if (!problem) return;
  throw !name.includes('/') && Buffer.byteLength(name) > MAX_NAME_BYTES
    ? new PathTooLong(problem, 'bad-name')
    : new DavitError('invalid-input', problem, { reason: 'bad-name' });
}

export function checkPathLength(depth: number, bytes: number): void {
  if (depth > MAX_PATH_DEPTH || bytes > MAX_PATH_BYTES) {
    const message = `A path may be at most ${MAX_PATH_DEPTH} levels deep and ${MAX_PATH_BYTES} bytes long.`;
    throw new PathTooLong(message, 'path-too-long');
  }
}

export function pathBytes(path: Path): number {
  return path.reduce((bytes, name) => bytes + 1 + Buffer.byteLength(name), 0);
}

export function formatPath(path: Path): string {
  return `/${path.join('/')}`;
}

/** With a leading slash, and empty for the root, so that it can be appended to a base URL. */
export function formatUrlPath(path: Path): string {
  return path.map((name) => `/${encodeURIComponent(name)}`).join('');
}

/** Whether `path` is `folder` itself or lies below it. */
export function isWithin(path: Path, folder: Path): boolean {
  return folder.length <= path.length && folder.every((name, index) => name === path[index]);
}
