import { codeOf, DavitError } from '@davit/errors';

/** From file systems, Ceph and MinIO. */
const FULL = new Set([
  'ENOSPC',
  'EDQUOT',
  'QuotaExceeded',
  'InsufficientCapacity',
  'XMinioStorageFull',
  'XMinioAdminBucketQuotaExceeded',
]);

/** Garage and B2 have no code for it, and say so in the words of an `AccessDenied`. */
const FULL_IN_WORDS = /quota is reached|storage cap exceeded/;

export { codeOf };

export function toFault(cause: unknown): DavitError {
  if (cause instanceof DavitError) return cause;
  return isFull(cause)
    ? new DavitError('quota', 'The server has no space left. Tell its administrator.', { cause })
    : new DavitError('unavailable', 'The blob store failed. Try again shortly.', { cause });
}

function isFull(error: unknown): boolean {
  const code = codeOf(error);
  return FULL.has(code) || (code === 'AccessDenied' && FULL_IN_WORDS.test(String(error)));
}

export function rethrowAsFault(cause: unknown): never {
  throw toFault(cause);
}

export function missingBlob(key: string, cause: unknown): DavitError {
  return new DavitError('invalid-reference', `The blob ${key} does not exist.`, { cause });
}

export function shortBlob(key: string): DavitError {
  return new DavitError('unavailable', `The blob ${key} is shorter than it should be.`, { reason: 'short' });
}

/** Keys become paths and URLs, so nothing in one may have a meaning there. */
export function checkKey(key: string): string {
  if (/^[0-9a-z][0-9a-z-]{7,127}$/.test(key)) return key;
  throw new DavitError('invalid-reference', 'That is not the key of a blob.');
}
