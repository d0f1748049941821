import { expect, it } from 'vitest';
import { withPartSizes } from './part-sizes.js';

const [MIB, GIB, TIB] = [2 ** 20, 2 ** 30, 2 ** 40];

/** The parts that `length` bytes go in, as if each were full. */
function partsOf(length: number, hint: number | undefined) {
  return withPartSizes(hint, async (sizeOf) => {
    const sizes: number[] = [];
    for (let sent = 0; sent < length; sent += sizes.at(-1)!) sizes.push(sizeOf(sizes.length));
    return sizes;
  });
}

it.each([
  [5 * GIB, 5],
  [25 * GIB, 5],
  [50_000 * MIB, 5],
  [50_000 * MIB + 1, 6],
  [625 * GIB, 64],
])('sends a known length of %d in equal parts of %d MiB', async (length, size) => {
  const parts = await partsOf(length, length);
  expect([...new Set(parts)]).toEqual([size * MIB]);
  expect(parts.length).toBeLessThanOrEqual(10_000);
});

it('sends 24 GiB of unknown length in equal parts', async () => {
  expect([...new Set(await partsOf(24 * GIB, undefined))]).toEqual([5 * MIB]);
});

it.each([undefined, 1, 5 * TIB])('fits 5 TiB, and begins small, with a hint of %s', async (hint) => {
  const parts = await partsOf(5 * TIB, hint);
  expect(parts.length).toBeLessThanOrEqual(10_000);
  expect([parts[0], Math.max(...parts)]).toEqual([5 * MIB, 5 * GIB]);
});

it('bounds the memory that claimed lengths get between them, and frees it also after a failure', async () => {
  const [firstParts, ending] = [[] as number[], Promise.withResolvers<never>()];
  const uploads = Array.from({ length: 4 }, () =>
    withPartSizes(625 * GIB, (sizeOf) => (firstParts.push(sizeOf(0) / MIB), ending.promise)),
  );
  expect(firstParts).toEqual([64, 64, 5, 5]);
  ending.reject(new Error('cut'));
  await Promise.allSettled(uploads);
  expect(await partsOf(1, 625 * GIB)).toEqual([64 * MIB]);
});
