import { hash } from 'node:crypto';
import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { type MasterKeys, newStorageKey, seal, unsealAll } from '@davit/cipher';
import { ownSchemaVersion } from '@davit/database';
import { isKind } from '@davit/errors';
import { z } from 'zod';

// docs/operations.md describes these bytes.
const MAGIC = 'DAVIT-BACKUP ';
const FORMAT = 1;
const MAX_HEADER_BYTES = 4096;

const headerSchema = z.object({
  format: z.int(),
  instance: z.string(),
  release: z.string(),
  schema: z.int(),
  createdAt: z.string(),
  key: z.object({ id: z.string(), masterId: z.string(), wrapped: z.base64() }).optional(),
});
export type BackupHeader = z.output<typeof headerSchema>;

export interface BackupSource {
  readonly name: string;
  /** It is read once, from start to end. */
  readonly bytes: AsyncIterable<Uint8Array>;
}

/** With `masters`, it is sealed under a key of its own, which it carries wrapped. */
export async function* packBackup(
  facts: Omit<BackupHeader, 'format' | 'key'>,
  masters: MasterKeys | undefined,
  body: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const key = newStorageKey();
  const wrapped = masters?.wrap(key);
  const header: BackupHeader = {
    format: FORMAT,
    ...facts,
    key: wrapped && { ...wrapped, wrapped: Buffer.from(wrapped.wrapped).toString('base64') },
  };
  const line = MAGIC + JSON.stringify(header);
  yield Buffer.from(`${line}\n`);
  const compressed = through(body, createGzip({ level: 3 }));
  yield* masters ? seal(compressed, key, hash('sha256', line)) : compressed;
}

/** The body fails at its end, at the latest, if it was cut or changed. */
export async function unpackBackup(
  source: BackupSource,
  masters: () => MasterKeys,
): Promise<{ header: BackupHeader; body: AsyncIterable<Uint8Array> }> {
  const { line, rest } = await splitOffLine(source);
  const header = headerIn(line, source.name);
  const { secret } = header.key
    ? masters().unwrap({ ...header.key, wrapped: Buffer.from(header.key.wrapped, 'base64') })
    : {};
  const compressed = secret
    ? unsealAll(rest, { binding: hash('sha256', line), findKey: () => Promise.resolve(secret) })
    : rest;
  async function* body(): AsyncGenerator<Uint8Array> {
    try {
      yield* through(compressed, createGunzip());
    } catch (cause) {
      throw isKind(cause, 'unavailable')
        ? cause
        : new Error(`${source.name} is damaged, or has been cut short.`, { cause });
    }
  }
  return { header, body: body() };
}

async function splitOffLine({
  name,
  bytes,
}: BackupSource): Promise<{ line: string; rest: AsyncIterable<Uint8Array> }> {
  const pieces = bytes[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < MAX_HEADER_BYTES && !start.includes('\n')) {
    const next = await pieces.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  if (start.length === 0) throw new Error(`${name} is empty, so it is not a backup of Davit.`);
  const offset = start.subarray(0, MAX_HEADER_BYTES).indexOf('\n') + 1;
  async function* rest(): AsyncGenerator<Uint8Array> {
    yield start.subarray(offset);
    yield* { [Symbol.asyncIterator]: () => pieces };
  }
  return { line: start.toString('utf8', 0, offset - 1), rest: rest() };
}

function headerIn(line: string, name: string): BackupHeader {
  let header: BackupHeader;
  try {
    header = headerSchema.parse(JSON.parse(line.startsWith(MAGIC) ? line.slice(MAGIC.length) : ''));
  } catch {
    throw new Error(`${name} is not a backup of Davit.`);
  }
  if (header.format === FORMAT && header.schema <= ownSchemaVersion()) return header;
  throw new Error(
    `${name} is too new for this release: it has the schema ${header.schema} in the format ${header.format}.`,
  );
}

function through(source: AsyncIterable<Uint8Array>, transform: Duplex): AsyncIterable<Uint8Array> {
  // A failure destroys the transform with it, so its reader learns of it.
  pipeline(source, transform).catch(() => undefined);
  return transform;
}
