import { DavitError, isKind } from '@davit/errors';
import { checkPath, formatPath, MAX_NAME_BYTES, type Path } from '@davit/paths';
import type { Place } from '../tree/place.js';
import type { Tree } from '../tree/tree.js';

const MAX_NUMBER = 10_000;
const CANDIDATES_PER_QUERY = 100;

/** The path itself if nothing is there, or else the first free one of `name (2).ext`, `name (3).ext` and so on. */
export async function freePath(tree: Tree, path: Path, isFolder: boolean): Promise<string[]> {
  const name = path.at(-1);
  // A link of the folder's owner is hidden from others, and its name is taken all the same.
  const peek = (at: Path): Promise<Place> =>
    tree.locate(at).catch((error: unknown) => {
      if (!isKind(error, 'forbidden')) throw error;
      return tree.find(at.slice(0, -1));
    });
  const { node, window } = await peek(path);
  if (name === undefined || !node || path.length === window.prefix.length) return [...path];
  for (let first = 2; first <= MAX_NUMBER; first += CANDIDATES_PER_QUERY) {
    const candidates = Array.from({ length: CANDIDATES_PER_QUERY }, (_, at) => [
      ...path.slice(0, -1),
      numbered(name, first + at, isFolder),
    ]);
    await tree.preload(candidates.map((candidate) => [window, candidate]));
    for (const candidate of candidates) {
      if ((await peek(candidate)).node) continue;
      // The number may take the path past its limit, where nothing could reach the file.
      checkPath(candidate);
      return candidate;
    }
  }
  throw new DavitError(
    'conflict',
    `${formatPath(path)} exists under ${MAX_NUMBER} numbers already. Choose another name.`,
  );
}

/** A name that would become too long loses the end of its stem. */
export function numbered(name: string, number: number, isFolder: boolean): string {
  const extension = isFolder ? '' : (/(?<=.)(\.tar)?\.[^. ]{1,16}$/su.exec(name)?.[0] ?? '');
  const suffix = ` (${number})${extension}`;
  const stem = [...name.slice(0, name.length - extension.length)];
  while (Buffer.byteLength(stem.join('') + suffix) > MAX_NAME_BYTES) stem.pop();
  return stem.join('') + suffix;
}
