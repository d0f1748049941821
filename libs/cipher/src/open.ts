import { createDecipheriv } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { ByteQueue } from './byte-queue.js';
import {
  DamageError,
  HEADER_BYTES,
  keyIdOf,
  nonceOf,
  plainSize,
  SEALED_SEGMENT_BYTES,
  SEGMENT_BYTES,
  segmentCount,
  streamKey,
  TAG_BYTES,
} from './format.js';
import type { ByteSource } from './seal.js';

/** From `start` up to, but not including, `end`. */
interface Range {
  readonly start: number;
  readonly end: number;
}

export interface SealedStream {
  /** Of the plaintext. It must not come from the stream's own length unless nothing else knows it. */
  readonly size: number;
  readonly binding: string;
  /** Gives these of the sealed bytes, in pieces of any size. */
  read(range: Range): Promise<ByteSource>;
  /** Undefined if there is no such key. */
  findKey(id: string): Promise<Uint8Array | undefined>;
}

/** Gives a range of the plaintext, reading only the header and its segments. No byte comes out before its tag is checked. */
export async function* unseal(stream: SealedStream, { start, end }: Range): AsyncGenerator<Uint8Array> {
  const { size } = stream;
  if (start >= end && size > 0) return;
  const lastOfAll = segmentCount(size) - 1;
  const lastWanted = segmentCount(end) - 1;
  let index = Math.floor(start / SEGMENT_BYTES);
  const lengthOf = (at: number): number => (at === lastOfAll ? size - at * SEGMENT_BYTES : SEGMENT_BYTES);
  const offsetOf = (at: number): number => HEADER_BYTES + at * SEALED_SEGMENT_BYTES;

  const queue = new ByteQueue();
  if (index > 0)
    for await (const piece of await stream.read({ start: 0, end: HEADER_BYTES })) queue.push(piece);
  const wanted = {
    start: index > 0 ? offsetOf(index) : 0,
    end: offsetOf(lastWanted) + lengthOf(lastWanted) + TAG_BYTES,
  };
  let secret: Buffer | undefined;
  for await (const piece of await stream.read(wanted)) {
    queue.push(piece);
    if (!secret && queue.length < HEADER_BYTES) continue;
    secret ??= await secretOf(Buffer.concat(queue.take(HEADER_BYTES)), stream);
    const opened: Buffer[] = [];
    const first = index * SEGMENT_BYTES;
    for (; index <= lastWanted && queue.length >= lengthOf(index) + TAG_BYTES; index++) {
      for (const plain of openSegment(queue, lengthOf(index), secret, index, index === lastOfAll))
        opened.push(plain);
    }
    const [only, more] = opened;
    if (only) yield (more ? Buffer.concat(opened) : only).subarray(Math.max(0, start - first), end - first);
  }
  if (index <= lastWanted) throw new DamageError(`It ends in segment ${index}`);
}

/** Opens all of a stream whose length is not known ahead. One that was cut anywhere fails at its end. */
export async function* unsealAll(
  source: ByteSource,
  keys: Pick<SealedStream, 'binding' | 'findKey'>,
): AsyncGenerator<Uint8Array> {
  const queue = new ByteQueue();
  let secret: Buffer | undefined;
  let index = 0;
  for await (const piece of source) {
    queue.push(piece);
    if (!secret && queue.length < HEADER_BYTES) continue;
    secret ??= await secretOf(Buffer.concat(queue.take(HEADER_BYTES)), keys);
    // Only a further byte shows that a full segment is not the last.
    while (queue.length > SEALED_SEGMENT_BYTES)
      yield* openSegment(queue, SEGMENT_BYTES, secret, index++, false);
  }
  if (!secret || queue.length < TAG_BYTES) throw new DamageError(`It ends in segment ${index}`);
  yield* openSegment(queue, queue.length - TAG_BYTES, secret, index, true);
}

async function secretOf(header: Buffer, stream: Pick<SealedStream, 'binding' | 'findKey'>): Promise<Buffer> {
  const id = keyIdOf(header);
  const secret = await stream.findKey(id);
  if (!secret) throw new DamageError(`It names the unknown key ${id}`);
  return streamKey(header, secret, stream.binding);
}

function openSegment(
  queue: ByteQueue,
  length: number,
  secret: Buffer,
  index: number,
  last: boolean,
): Buffer[] {
  const decipher = createDecipheriv('aes-256-gcm', secret, nonceOf(index, last), {
    authTagLength: TAG_BYTES,
  });
  const plain = queue.take(length).map((piece) => decipher.update(piece));
  try {
    decipher.setAuthTag(Buffer.concat(queue.take(TAG_BYTES))).final();
  } catch {
    throw new DamageError(`Segment ${index} does not match its tag`);
  }
  return plain;
}

export async function unsealBytes(
  sealed: Uint8Array,
  binding: string,
  findKey: SealedStream['findKey'],
): Promise<Buffer> {
  const size = plainSize(sealed.length);
  if (size === undefined) throw new DamageError('It has the length of no sealed stream');
  const read = ({ start, end }: Range): Promise<ByteSource> => Promise.resolve([sealed.subarray(start, end)]);
  return buffer(unseal({ size, binding, findKey, read }, { start: 0, end: size }));
}
