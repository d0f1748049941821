import * as fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { nameProblem, NameValidator, normalizeName } from './names.js';
import { formatUrlPath, isWithin, parsePath, parseUrlPath } from './paths.js';

test('a URL is decoded exactly once, and a plus stays a plus', () => {
  expect(parseUrlPath('/a%2520b//c+d/')).toEqual(['a%20b', 'c+d']);
});

test('names become NFC, escaped or not', () => {
  expect(parseUrlPath('/e%CC%81')).toEqual(['é']);
  expect(parseUrlPath(Buffer.from('/e\u0301').toString('latin1'))).toEqual(['é']);
});

test.each([
  ['/a/../b', 'cannot be used'],
  ['/%2e%2E', 'cannot be used'],
  ['/a%2Fb', 'slash'],
  ['/a%00', 'U+0000'],
  ['/%EF%BF%BE', 'U+FFFE'],
  ['/100%', 'percent'],
  ['/%C3', 'UTF-8'],
  [`/${'%C3%A9'.repeat(128)}`, '255 bytes'],
  ['/a'.repeat(513), '512 levels'],
])('a path that cannot work is refused with the reason (%#)', (url, reason) => {
  expect(() => parseUrlPath(url)).toThrow(reason);
});

test.each([
  ['a name of combining marks', `/a${'\u0301'.repeat(2000)}`, '255 bytes', 0],
  ['a longer one', `/a${'\u0301'.repeat(50_000)}`, '8192 bytes', 0],
  ['many levels', '/a'.repeat(50_000), '512 levels', 513],
  ['many bytes', `/${'a'.repeat(255)}`.repeat(400), '8192 bytes', 33],
])('%s is refused without normalising what is past the limit', (_, text, reason, names) => {
  const normalize = vi.spyOn(String.prototype, 'normalize');
  onTestFinished(() => normalize.mockRestore());
  expect(() => parsePath(text)).toThrow(reason);
  expect(normalize.mock.calls).toHaveLength(names);
});

test('the limits count a name as it is stored, however long its other forms are', () => {
  for (const letter of ['\u1f82', '\u0390', '\ud55c']) {
    const name = letter.repeat(Math.floor(255 / Buffer.byteLength(letter)));
    const path = Array<string>(32).fill(name);
    expect(normalizeName(name.normalize('NFD'))).toBe(name);
    expect(parseUrlPath(formatUrlPath(path.map((each) => each.normalize('NFD'))))).toEqual(path);
  }
});

test('every valid path survives a round trip through a URL', () => {
  const name = fc
    .string({ unit: 'binary', maxLength: 12 })
    .map((text) => text.normalize('NFC'))
    .filter((text) => !nameProblem(text));
  fc.assert(
    fc.property(fc.array(name), (path) => {
      expect(parseUrlPath(formatUrlPath(path))).toEqual(path);
    }),
    { seed: 1 },
  );
});

test('only what cannot work and what the operator denies is refused', () => {
  const validator = new NameValidator(['*.exe', 'a?c', '*a*a*a*a*a*a*a*a*b']);
  for (const name of [' lead', 'trail. ', 'a\\b:c*', '.htaccess', 'x.part', 'exe', 'ac', 'a'.repeat(255)]) {
    expect(() => validator.check(name)).not.toThrow();
  }
  expect(() => validator.check('Setup.EXE')).toThrow('"*.exe"');
  expect(() => validator.check('a😀c')).toThrow('"a?c"');
});

test('a path is within itself and its folders only', () => {
  expect(
    [[], ['a'], ['a', 'b'], ['a', 'bc'], ['a', 'b', 'c']].map((folder) => isWithin(['a', 'b'], folder)),
  ).toEqual([true, true, true, false, false]);
});
