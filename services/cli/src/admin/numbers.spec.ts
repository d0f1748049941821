import { expect, test } from 'vitest';
import { parseMountJson } from '../mounts/mount-json.js';
import { amountOf, wholeNumber } from './numbers.js';

test('a flag takes a plain number, and names its unit otherwise', () => {
  expect(['100', '0.500', '1.5', '1000.000', ' 7\r'].map(amountOf('hours'))).toEqual([
    100, 0.5, 1.5, 1000, 7,
  ]);
  expect(() => amountOf('hours')('7d')).toThrow('number of hours');
  expect(() => amountOf('hours')('1.000')).toThrow('ambiguous. Write 1000');
  expect(() => wholeNumber(1, 60, 'seconds')('5m')).toThrow('whole number of seconds from 1 to 60');
  expect(() => wholeNumber(1, 60)('61')).toThrow('from 1 to 60');
});

test('mount.json takes each spelling of a switch, and no ambiguous number', () => {
  const read = (mountOptions: object) =>
    parseMountJson(
      Buffer.from(JSON.stringify({ user: { all: { '/$user/files/M': { class: 'local', mountOptions } } } })),
      undefined,
    ).mounts[0]?.mount;
  expect(
    read({ read_only: 'Yes', encrypted: 'ON', enable_sharing: 'no', poll_seconds: '60.0' }),
  ).toMatchObject({
    readOnly: true,
    encrypted: true,
    shareable: false,
    pollSeconds: 60,
  });
  expect(() => read({ poll_seconds: '1.000' })).toThrow('line 1: this number is ambiguous');
});
