import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { isKind } from '@davit/errors';
import type { BlobStore } from './blob-store.js';

/** It lies among the backups, where no sweep meets it. It has no time in its name, so it is not taken for one. */
export const TICKS_KEY = 'backup-ticks';
const LENGTH = 20;

/** How far the database is known to have come. Zero if the store does not say. */
export async function readTicks(store: BlobStore): Promise<number> {
  try {
    const count = Number(await text(await store.get(TICKS_KEY, { start: 0, end: LENGTH })));
    return Number.isSafeInteger(count) ? count : 0;
  } catch (error) {
    if (isKind(error, 'invalid-reference') || (isKind(error, 'unavailable') && error.reason === 'short'))
      return 0;
    throw error;
  }
}

export async function writeTicks(store: BlobStore, count: number): Promise<void> {
  await store.put(TICKS_KEY, Readable.from([Buffer.from(String(count).padStart(LENGTH, '0'))]), LENGTH);
}
