import { afterEach, expect, it, vi } from 'vitest';
import { installCommand, needs } from './programs.js';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

it('skips a missing tool with the command that installs it', () => {
  vi.stubEnv('PATH', '/nonexistent').stubEnv('CI', '');
  const printed = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  expect(needs('nextcloudcmd')).toBe(false);
  expect(printed.mock.calls.join()).toMatch(/apt-get install .* nextcloud-desktop-cmd/);
});

it('sends each package to its own installer', () => {
  expect(installCommand(['redis-server', 'conda-forge::kubernetes-helm'])).toMatch(
    /^sudo apt-get install \S+ redis-server && micromamba (create|install) .* -c conda-forge kubernetes-helm$/,
  );
});

it('fails in CI instead', () => {
  vi.stubEnv('PATH', '/nonexistent').stubEnv('CI', 'true');
  expect(() => needs('litmus')).toThrow(/apt-get install .* litmus/);
});
