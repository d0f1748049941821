export interface NamedChunk {
  readonly name: string;
  readonly size: number;
}

/**
 * What is missing, as far as the names of the chunks tell: they count from 0 or 1, or give byte offsets,
 * or byte ranges. Undefined if nothing is, or if the names are of no such kind.
 */
export function findGap(chunks: readonly NamedChunk[]): string | undefined {
  if (chunks.length === 0) return 'No chunk has arrived.';
  if (chunks.every(({ name }) => /^\d+-\d+$/.test(name))) return gapInBytes(chunks) ?? shortRange(chunks);
  if (!chunks.every(({ name }) => /^\d+$/.test(name))) return undefined;

  const [byIndex, byOffset] = [gapInIndexes(chunks), gapInBytes(chunks)];
  if (byIndex === undefined || byOffset === undefined) return undefined;
  const [first, second] = chunks;
  const looksLikeOffsets =
    first && parseInt((second ?? first).name, 10) >= first.size && first.size > chunks.length;
  return looksLikeOffsets ? byOffset : byIndex;
}

/** Two chunks with one number can make up the right total in place of one that is missing. */
export function findDouble(chunks: readonly NamedChunk[]): string | undefined {
  const numbers = chunks.filter(({ name }) => /^\d+$/.test(name)).map(({ name }) => BigInt(name));
  const double = numbers.find((number, index) => number === numbers[index - 1]);
  return double === undefined ? undefined : `Chunk ${double} is there under two names.`;
}

/** Clients differ on whether the end of a range is part of it. */
function shortRange(chunks: readonly NamedChunk[]): string | undefined {
  const short = chunks.find(({ name, size }) => {
    const [start = 0, end = 0] = name.split('-').map(Number);
    return size < end - start;
  });
  return short && `Chunk ${short.name} has only ${short.size} bytes.`;
}

function gapInIndexes(chunks: readonly NamedChunk[]): string | undefined {
  let expected = Number(chunks[0]?.name) === 0 ? 0 : 1;
  for (const { name } of chunks) {
    if (Number(name) < expected) return `Chunk ${Number(name)} is there under two names.`;
    if (Number(name) > expected) return `Chunk ${expected} is missing.`;
    expected++;
  }
  return undefined;
}

function gapInBytes(chunks: readonly NamedChunk[]): string | undefined {
  let expected = 0;
  for (const { name, size } of chunks) {
    const start = parseInt(name, 10);
    if (start < expected) return `Chunk ${name} overlaps the one before it.`;
    if (start > expected) return `The chunk with bytes ${expected} to ${start - 1} is missing.`;
    expected += size;
  }
  return undefined;
}
