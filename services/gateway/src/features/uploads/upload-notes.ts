// What one request of an upload states, kept with the upload for the request that finishes it.
import type { Times } from '../files/times.js';

/** Holds only what was stated, so that merging it erases nothing. */
export function notesOf({ mtime, created }: Times, checksums: string): Record<string, string> {
  return {
    ...(mtime !== undefined && { mtime: String(mtime) }),
    ...(created !== undefined && { created: String(created) }),
    ...(checksums !== '' && { checksums }),
  };
}

export function timesIn({ mtime, created }: Record<string, string>): Times {
  return { mtime: mtime ? Number(mtime) : undefined, created: created ? Number(created) : undefined };
}
