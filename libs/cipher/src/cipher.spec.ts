import { hash, randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  DamageError,
  HEADER_BYTES,
  plainSize,
  SEALED_SEGMENT_BYTES,
  sealedSize,
  SEGMENT_BYTES,
} from './format.js';
import { decryptBlob, decryptKey } from './independent.fixture.js';
import { MasterKeys } from './master-key.js';
import { unseal, unsealAll } from './open.js';
import { seal, sealBytes } from './seal.js';

const KEY = { id: '00112233-4455-4677-8899-aabbccddeeff', secret: Buffer.alloc(32, 1) };
const BLOB = '0190a000-0000-7000-8000-000000000000';
const SEEDED = { seed: 5, numRuns: 300 };

const plainOf = (size: number) => Buffer.alloc(size, 'The quick brown fox. ');

function* cut(bytes: Buffer, lengths: number[]) {
  for (let at = 0, turn = 0; at < bytes.length;)
    yield bytes.subarray(at, (at += lengths[turn++ % lengths.length]!));
}

function opened(
  sealed: Buffer,
  size: number,
  range = { start: 0, end: size },
  lengths = [100_000],
  binding = BLOB,
) {
  const asked: number[] = [];
  const read = async ({ start, end }: typeof range) => (
    asked.push(end - start),
    cut(sealed.subarray(start, end), lengths)
  );
  return {
    asked,
    pieces: unseal(
      { size, binding, read, findKey: async (id) => (id === KEY.id ? KEY.secret : undefined) },
      range,
    ),
  };
}

const nearBoundary = fc
  .tuple(fc.nat(3), fc.integer({ min: -2, max: 2 }))
  .map(([segments, offset]) => Math.max(0, segments * SEGMENT_BYTES + offset));
const position = fc.oneof(nearBoundary, fc.nat(200_000));
// The last length keeps a run of tiny pieces from taking long.
const lengths = fc
  .tuple(fc.array(fc.oneof(fc.nat(60), nearBoundary, fc.nat(150_000))), fc.integer({ min: 500, max: 70_000 }))
  .map((parts) => parts.flat());

it('gives back every range of every size, however the bytes are cut on the way in and out', async () => {
  const property = fc.asyncProperty(
    position,
    position,
    position,
    lengths,
    lengths,
    async (size, a, b, going, coming) => {
      const [start, end] = [Math.min(a, b, size), Math.min(Math.max(a, b), size)];
      const plain = plainOf(size);
      const sealed = await buffer(seal(cut(plain, going), KEY, BLOB));
      expect([sealed.length, plainSize(sealed.length)]).toEqual([sealedSize(size), size]);
      expect(
        (await buffer(opened(sealed, size, { start, end }, coming).pieces)).equals(
          plain.subarray(start, end),
        ),
      ).toBe(true);
      expect((await decryptBlob(sealed, KEY.secret, BLOB)).equals(plain)).toBe(true);
    },
  );
  await fc.assert(property, SEEDED);
});

it('takes one byte at a time, and gives every range of a small stream', async () => {
  const plain = plainOf(20);
  const sealed = await buffer(seal(cut(plain, [1]), KEY, BLOB));
  for (let start = 0; start <= 20; start++) {
    for (let end = start; end <= 20; end++)
      expect(await buffer(opened(sealed, 20, { start, end }, [1]).pieces)).toEqual(
        plain.subarray(start, end),
      );
  }
});

it('reads the header and one segment for one byte', async () => {
  const { asked, pieces } = opened(await sealBytes(plainOf(500_000), KEY, BLOB), 500_000, {
    start: 200_000,
    end: 200_001,
  });
  await buffer(pieces);
  expect(asked).toEqual([HEADER_BYTES, SEALED_SEGMENT_BYTES]);
});

describe('damage', () => {
  const size = 3 * SEGMENT_BYTES;
  const plain = plainOf(size);

  async function expectRefused(pieces: AsyncIterable<Uint8Array>) {
    const served: Uint8Array[] = [];
    await expect(
      (async () => {
        for await (const piece of pieces) served.push(piece);
      })(),
    ).rejects.toThrow(DamageError);
    const bytes = Buffer.concat(served);
    expect(bytes.length).toBeLessThan(size);
    expect(bytes.equals(plain.subarray(0, bytes.length))).toBe(true);
  }

  it('is never served after a flipped bit or a cut anywhere', async () => {
    const sealed = await sealBytes(plain, KEY, BLOB);
    const property = fc.asyncProperty(
      fc.oneof(fc.nat(HEADER_BYTES), fc.nat(sealed.length - 1)),
      fc.nat(7),
      async (at, bit) => {
        const flipped = Buffer.from(sealed);
        flipped[at]! ^= 1 << bit;
        await expectRefused(opened(flipped, size).pieces);
        await expectRefused(opened(sealed.subarray(0, at), size).pieces);
      },
    );
    await fc.assert(property, SEEDED);
  });

  it('is never served from reordered segments, another blob, or a cut between segments', async () => {
    const sealed = await sealBytes(plain, KEY, BLOB);
    const [first, second, third] = cut(sealed.subarray(HEADER_BYTES), [SEALED_SEGMENT_BYTES]);
    await expectRefused(
      opened(Buffer.concat([sealed.subarray(0, HEADER_BYTES), second!, first!, third!]), size).pieces,
    );
    await expectRefused(opened(await sealBytes(plain, KEY, 'another blob'), size).pieces);
    await expectRefused(opened(sealed.subarray(0, -SEALED_SEGMENT_BYTES), size - SEGMENT_BYTES).pieces);
  });
});

// What is stored must stay readable: these values never change.
it.each([
  [0, 'fc11ecbbcfe6875820313a5439bc653e0f5a07c2dd93f428c07ee010c6f201d0'],
  [21, 'cf9f7f8b01bab067160b60bc705acb0bdfe5828bb58ceb761b80e96f2f3c666a'],
  [65_536, 'fecba843eaf8613a8397b7ba7faf0d568e1bfd9ac3b035b79adce9d52b45c2d6'],
  [140_000, '0bd3f1046bab3e92d8ce67cfe65171c568dceb6058eb7de05cda830e406eb066'],
])('seals %d bytes to the fixed vector, which the independent decryptor reads', async (size, sha256) => {
  const sealed = await buffer(seal([plainOf(size)], KEY, BLOB, Buffer.alloc(32, 2)));
  expect(hash('sha256', sealed)).toBe(sha256);
  expect((await decryptBlob(sealed, KEY.secret, BLOB)).equals(plainOf(size))).toBe(true);
});

it('wraps a key as documented, for its own id and master key only', async () => {
  const [old, current] = [randomBytes(32), randomBytes(32)];
  const wrapped = new MasterKeys(old).wrap(KEY);
  expect(await decryptKey(wrapped.wrapped, old, KEY.id)).toEqual(KEY.secret);
  expect(new MasterKeys(current, old).unwrap(wrapped)).toEqual(KEY);
  expect(() => new MasterKeys(current).unwrap(wrapped)).toThrow('DAVIT_MASTER_KEY');
  expect(() => new MasterKeys(old).unwrap({ ...wrapped, id: BLOB })).toThrow();
});

it.each([0, 1, SEGMENT_BYTES, SEGMENT_BYTES + 1, 2 * SEGMENT_BYTES])(
  'opens %i bytes without knowing their number, and no part of them',
  async (size) => {
    const sealed = await sealBytes(plainOf(size), KEY, BLOB);
    const open = (bytes: Buffer) =>
      buffer(
        unsealAll(cut(bytes, [7, 40_000]), { binding: BLOB, findKey: () => Promise.resolve(KEY.secret) }),
      );
    expect((await open(sealed)).equals(plainOf(size))).toBe(true);
    for (const end of [0, 10, HEADER_BYTES, HEADER_BYTES + SEALED_SEGMENT_BYTES, sealed.length - 1])
      if (end < sealed.length)
        await expect(open(sealed.subarray(0, end)), `${end}`).rejects.toThrow(DamageError);
  },
);
