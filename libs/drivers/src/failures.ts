import { DavitError, storageFault } from '@davit/errors';

/** The backend says for certain that nothing is there. Sync clients delete on this, so it is never a guess. */
export function missing(cause?: unknown): DavitError {
  return new DavitError('not-found', 'The external storage has no such file or folder.', { cause });
}

/** The backend's own permissions refuse this. A refused login is a `fault`. */
export function denied(cause?: unknown): DavitError {
  return new DavitError('forbidden', 'The external storage does not allow this.', { cause });
}

export function full(cause?: unknown): DavitError {
  return new DavitError('quota', 'The external storage is full.', { cause });
}

/** `why` completes "The external storage cannot hold this name: ". */
export function badName(why: string, cause?: unknown): DavitError {
  return new DavitError('invalid-input', `The external storage cannot hold this name: ${why}`, {
    reason: 'bad-name',
    cause,
  });
}

/** `what` is shown to users and holds no secret, such as "the login was refused". */
export function fault(what: string, cause?: unknown): DavitError {
  return storageFault(what, cause);
}

export function tooLarge(): DavitError {
  return new DavitError('too-large', 'The file is too large for the external storage.');
}
