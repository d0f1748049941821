import { loadSettings } from '@davit/config';
import { expect, it, onTestFinished, vi } from 'vitest';
import { checkGroupId, fold } from './directory/rules.js';
import { Passwords } from './passwords/passwords.js';

it('normalises no id or password that is past its limit in any form', async () => {
  const passwords = new Passwords(loadSettings({}));
  const longest = '\u1f82'.repeat(1024);
  const hash = await passwords.hash(longest);
  expect(await passwords.matches(hash, longest.normalize('NFD'), true)).toBe(true);

  const marks = `a${'\u0301'.repeat(5000)}`;
  const normalize = vi.spyOn(String.prototype, 'normalize');
  onTestFinished(() => normalize.mockRestore());
  expect(() => checkGroupId(marks)).toThrow('at most 64 characters');
  expect(fold(marks)).toBe(marks);
  expect(await passwords.matches(hash, marks, false)).toBe(false);
  expect(normalize).not.toHaveBeenCalled();
});
