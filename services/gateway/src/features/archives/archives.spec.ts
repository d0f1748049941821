import { create } from '@bufbuild/protobuf';
import { CallerSchema, ListResponseSchema, LookupResponseSchema } from '@davit/contracts';
import { expect, it } from 'vitest';
import type { FileReader } from '../files/file-reader.js';
import { Archives } from './archives.js';

/** Asks for a zip of 100 folders with 999 files each, of which metadata says that it knows `knownBelow`. */
async function listingsBeforeRefusal(knownBelow: number) {
  let listings = 0;
  const reader: Pick<FileReader, 'lookup' | 'list' | 'open'> = {
    open: () => Promise.reject(new Error('No file is to be read')),
    lookup: ({ countUpTo = 0 }) =>
      Promise.resolve(create(LookupResponseSchema, { knownBelow: Math.min(knownBelow, countUpTo) })),
    async *list({ path = [] }) {
      listings++;
      const isFolder = path.length === 0;
      const children = Array.from({ length: isFolder ? 100 : 999 }, (_, at) => ({
        name: `n${at}`,
        isFolder,
      }));
      yield await Promise.resolve(create(ListResponseSchema, { children }));
    },
  };
  const opening = new Archives(reader).open(create(CallerSchema), [], 'top');
  await expect(opening).rejects.toThrow('at most 50000 files and folders');
  return listings;
}

it('lists no folder of a zip that is known to be too large', async () => {
  expect(await listingsBeforeRefusal(100_000)).toBe(0);
});

it('still refuses it if metadata gives no count, as a released replica does', async () => {
  expect(await listingsBeforeRefusal(0)).toBe(51);
});
