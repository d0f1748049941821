import { DavitError } from '@davit/errors';
import type { Checksums } from './checksums.js';

export interface FileBody {
  readonly source: AsyncIterable<Uint8Array>;
  readonly length: number | undefined;
  /** Whether to ask metadata before reading it. */
  readonly worthChecking: boolean;
}

/** A whole file, with the checksums that its sender declared. */
export interface IncomingFile extends FileBody {
  readonly checksums: Checksums;
}

/** Whether reading a body failed because its sender hung up or went silent. */
export function isInterruption(error: unknown): error is DavitError {
  return error instanceof DavitError && (error.reason === 'cut' || error.reason === 'silent');
}
