import { DavitError } from '@davit/errors';
import { isPlainText, nameProblem, normalizeName } from '@davit/paths';

const MAX_ID_LENGTH = 64;
const MAX_TEXT_LENGTH = 255;
const USER_ID = /^[\p{L}\p{M}\p{N} _.@+'-]+$/u;

/** The form in which ids are compared. */
export function fold(id: string): string {
  // PostgreSQL refuses NUL in text. No id has a replacement character, so such a one matches nothing.
  return normalizeName(id).toLowerCase().replaceAll('\0', '\ufffd');
}

/** A user id is a segment of WebDAV paths and the first half of a Basic login. */
export function checkUserId(id: string): string {
  if (!USER_ID.test(id))
    throw invalid(`A user id may hold letters, digits, spaces and _ . @ + ' - only, and may not be empty.`);
  return checkId('user', id);
}

export function checkGroupId(id: string): string {
  return checkId('group', id);
}

function checkId(kind: string, text: string): string {
  const id = normalizeName(text);
  if (id.length > MAX_ID_LENGTH) throw invalid(`A ${kind} id may have at most ${MAX_ID_LENGTH} characters.`);
  if (id !== id.trim()) throw invalid(`A ${kind} id may not begin or end with a space.`);
  const problem = nameProblem(id);
  if (problem) throw invalid(`This cannot be a ${kind} id. ${problem}`);
  return id;
}

export function checkText(what: string, text: string): string {
  if (!isPlainText(text) || text.length > MAX_TEXT_LENGTH) {
    throw invalid(`${what} may have at most ${MAX_TEXT_LENGTH} characters, and no control characters.`);
  }
  return text.trim();
}

export function checkEmail(text: string): string {
  const email = checkText('An email address', text);
  if (email !== '' && !/^[^\s@]+@[^\s@]+$/.test(email))
    throw invalid('An email address has the form name@domain.');
  return email;
}

export function checkQuota(bytes: number | undefined): bigint | null {
  if (bytes === undefined) return null;
  if (!Number.isSafeInteger(bytes) || bytes < 0)
    throw invalid('A quota is a whole number of bytes, from 0 to 8 PiB.');
  return BigInt(bytes);
}

/** A pattern for LIKE, which would take % and _ for wildcards. */
export function containing(search: string): string {
  return `%${checkText('A search', search).replace(/[\\%_]/g, '\\$&')}%`;
}

function invalid(message: string): DavitError {
  return new DavitError('invalid-input', message);
}

/** An id that nothing has checked, fit for a message. */
export function quoted(id: string): string {
  return JSON.stringify(id.length > 100 ? `${id.slice(0, 100)}…` : id);
}
