const MIB = 2 ** 20;
export const MAX_OBJECT_BYTES = 5 * 2 ** 40;
const MAX_PARTS = 10_000;
const SMALLEST = 5 * MIB;
/** A length is only a client's claim, and a part is held in memory. So a claim gets no larger parts than this, */
const LARGEST_EQUAL = 64 * MIB;
/** and all claims in one process get this much above the smallest parts. */
const SHARED_EXTRA = 128 * MIB;
const EQUAL_PARTS_OF_UNKNOWN = 5000;

/** The size of each part of an upload, by its index. */
export type PartSizes = (index: number) => number;

let extraInUse = 0;

/** The least that S3 allows, doubling every 900 parts: S3's 10,000 parts then hold more than its largest object, 5 TiB. */
export function partSize(index: number): number {
  return SMALLEST * 2 ** Math.min(10, Math.floor(index / 900));
}

/** Equal parts for the first 24 GiB. The other half of the parts grows twice as fast, and so still reaches 5 TiB. */
function partSizeOfUnknown(index: number): number {
  return index < EQUAL_PARTS_OF_UNKNOWN ? SMALLEST : partSize(900 + 2 * (index - EQUAL_PARTS_OF_UNKNOWN));
}

/**
 * Runs an upload with the parts that suit its length. R2 wants all but the last to be equal, and so they are
 * wherever memory allows. Beyond that they grow with the bytes that have really come, which other stores accept.
 */
export async function withPartSizes<T>(
  length: number | undefined,
  upload: (sizeOf: PartSizes) => Promise<T>,
): Promise<T> {
  if (!length || length <= EQUAL_PARTS_OF_UNKNOWN * SMALLEST) return upload(partSizeOfUnknown);
  const size = Math.max(SMALLEST, Math.ceil(length / MAX_PARTS / MIB) * MIB);
  const extra = size - SMALLEST;
  if (size > LARGEST_EQUAL || extraInUse + extra > SHARED_EXTRA) return upload(partSize);
  extraInUse += extra;
  try {
    return await upload(() => size);
  } finally {
    extraInUse -= extra;
  }
}
