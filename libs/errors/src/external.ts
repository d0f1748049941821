import { DavitError, isKind } from './errors.js';

/** How a change on a mount is refused where one side predates the answer `on_mount`. */
export function isExternal(error: unknown): boolean {
  return isKind(error, 'conflict') && error.reason === 'external';
}

/** An external storage cannot be used now. `what` is shown to users. */
export function storageFault(what: string, cause?: unknown): DavitError {
  // Sync clients know these first words, and carry on with their other files.
  return new DavitError('unavailable', `Storage is temporarily not available: ${what}.`, {
    reason: 'storage',
    cause,
  });
}

/** What `storageFault` was given, from its message. */
export function problemIn(message: string): string {
  return message.replace(/^Storage is temporarily not available: |\.$/g, '');
}

/** @deprecated Send the change with `sendChange`, which answers `ON_MOUNT`. */
export function orIfExternal<T>(attempt: Promise<T>, otherwise: () => Promise<T>): Promise<T> {
  return attempt.catch((error: unknown) => {
    if (isExternal(error)) return otherwise();
    throw error;
  });
}

/** The backend held another version than the cache, which has been mended since. */
export function isStale(error: unknown): boolean {
  return isKind(error, 'conflict') && error.reason === 'stale';
}
