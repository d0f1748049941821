import { DavitError } from '@davit/errors';

export const MAX_NAME_BYTES = 255;

/** Control characters, lone surrogates, and the two code points that XML cannot hold. */
const UNUSABLE = /[\p{Cc}\p{Cs}\ufffe\uffff]/u;

/** Whether text can be stored and written into XML as it is. */
export function isPlainText(text: string): boolean {
  return !UNUSABLE.test(text);
}

/** Composing never leaves less than a quarter of a text's length. */
const MOST_SHRINKAGE = 4;

/**
 * The text in NFC, unless it is past `limit` (in bytes or characters) in any form: it then stays as it is, for the
 * check of its length to refuse. Sorting a run of combining marks takes quadratic time, which is minutes for 1 MiB.
 */
export function normalizeWithin(text: string, limit: number): string {
  return text.length > MOST_SHRINKAGE * limit ? text : text.normalize('NFC');
}

export function normalizeName(name: string): string {
  return normalizeWithin(name, MAX_NAME_BYTES);
}

/** Why no node can have this name, if that is so. */
export function nameProblem(name: string): string | undefined {
  if (name === '') return 'A name may not be empty.';
  if (name === '.' || name === '..') return `"${name}" cannot be used as a name or in a path.`;
  if (name.includes('/')) return 'A name may not contain a slash.';
  if (Buffer.byteLength(name) > MAX_NAME_BYTES)
    return `A name may be at most ${MAX_NAME_BYTES} bytes long in UTF-8.`;

  const unusable = UNUSABLE.exec(name)?.[0].codePointAt(0);
  if (unusable !== undefined) {
    return `A name may not contain the character U+${unusable.toString(16).toUpperCase().padStart(4, '0')}.`;
  }
  return undefined;
}

/** The one check for every way of creating or renaming: a name is kept exactly, or refused with the reason. */
export class NameValidator {
  private readonly denied: NamePatterns;

  constructor(deniedPatterns: readonly string[]) {
    this.denied = new NamePatterns(deniedPatterns);
  }

  check(name: string): void {
    const problem = nameProblem(name) ?? this.policyProblem(name);
    if (problem) throw new DavitError('invalid-input', problem, { reason: 'bad-name' });
  }

  private policyProblem(name: string): string | undefined {
    if (name !== name.normalize('NFC')) return 'A name must be in Unicode normalisation form C.';
    const match = this.denied.find(name);
    return match && `This server does not allow names that match "${match}". Choose another name.`;
  }
}

/** `*` and `?` are wildcards, and letter case is ignored. */
export class NamePatterns {
  private readonly patterns: readonly { pattern: string; characters: string[] }[];

  constructor(patterns: readonly string[]) {
    this.patterns = patterns.map((pattern) => ({ pattern, characters: fold(pattern) }));
  }

  /** The first pattern that the name matches. */
  find(name: string): string | undefined {
    return this.patterns.find(({ characters }) => matches(fold(name), characters))?.pattern;
  }
}

function fold(text: string): string[] {
  return [...text.normalize('NFC').toLowerCase()];
}

/** Wildcard matching that returns to the latest star only; a regular expression could take exponential time. */
function matches(name: string[], pattern: string[]): boolean {
  let at = 0;
  let next = 0;
  let star: { at: number; next: number } | undefined;
  while (at < name.length) {
    if (pattern[next] === '*') {
      star = { at, next: ++next };
    } else if (pattern[next] === '?' || pattern[next] === name[at]) {
      at++;
      next++;
    } else if (star) {
      at = ++star.at;
      next = star.next;
    } else {
      return false;
    }
  }
  return pattern.slice(next).every((character) => character === '*');
}
