import type { MessageInitShape } from '@bufbuild/protobuf';
import type { FilterSchema } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { isPlainText, NamePatterns } from '@davit/paths';
import { types } from 'mime-types';
import { FOLDER_MEDIA_TYPE, mediaTypeOf } from '../../base/content/media-type.js';

const MAX_SEARCH_OFFSET = 100_000;
const MAX_TESTS = 100;
const MAX_PATTERN_LENGTH = 512;

export type FilterInit = MessageInitShape<typeof FilterSchema>;

export function allOf(filters: FilterInit[]): FilterInit {
  return { test: { case: 'all', value: { filters } } };
}

export function anyOf(filters: FilterInit[]): FilterInit {
  return { test: { case: 'any', value: { filters } } };
}

export function not(value: FilterInit): FilterInit {
  return { test: { case: 'not', value } };
}

export function within(
  what: 'size' | 'mtime' | 'id',
  least: number | undefined,
  most: number | undefined,
): FilterInit {
  return { test: { case: what, value: { least, most } } };
}

export function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, '\\$&');
}

/** `pattern` is as for SQL's LIKE. */
export function nameLike(pattern: string): FilterInit {
  checkPattern(pattern);
  return {
    test: {
      case: 'name',
      value: pattern
        .normalize('NFC')
        .replace(/\\(.?)/gs, (whole, next: string) => (next === '' ? '\\\\' : whole)),
    },
  };
}

/** A file's type follows from its name. `*` and `?` are wildcards. */
export function mediaTypeLike(pattern: string): FilterInit {
  checkPattern(pattern);
  const patterns = new NamePatterns([pattern]);
  const matches = (type: string): boolean => patterns.find(type) !== undefined;
  const withType = (wanted: boolean): FilterInit => ({
    test: {
      case: 'type',
      value: { extensions: Object.keys(types).filter((each) => matches(types[each] ?? '') === wanted) },
    },
  });
  const folder: FilterInit = { test: { case: 'folder', value: true } };
  const files = matches(mediaTypeOf('')) ? not(anyOf([folder, withType(false)])) : withType(true);
  return matches(FOLDER_MEDIA_TYPE) ? anyOf([folder, files]) : files;
}

/** Call it for each test, before that is built. */
export function testCounter(): () => void {
  let count = 0;
  return () => {
    if (++count > MAX_TESTS)
      throw new DavitError('too-large', `A search may have at most ${MAX_TESTS} conditions.`);
  };
}

export function checkOffset(offset: number): number {
  if (offset > MAX_SEARCH_OFFSET)
    throw new DavitError(
      'too-large',
      `A search may skip at most ${MAX_SEARCH_OFFSET} results. Narrow it down.`,
    );
  return offset;
}

function checkPattern(pattern: string): void {
  if (pattern.length > MAX_PATTERN_LENGTH || !isPlainText(pattern))
    throw new DavitError(
      'invalid-input',
      `A pattern may have at most ${MAX_PATTERN_LENGTH} characters, and no control characters.`,
    );
}
