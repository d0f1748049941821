import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { withConfiguration } from './configuration.js';
import { syncCommand } from './sync-command.js';

test('a comment may follow a number or a switch, and after a text it stays and is pointed out', () => {
  const folder = mkdtempSync(join(tmpdir(), 'davit-confdir-'));
  const printed = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  onTestFinished(() => {
    printed.mockRestore();
    rmSync(folder, { recursive: true });
  });
  const lines = ['uplimit=100 # slow line', 'silent=Yes ; for cron', 'password=hunter #2', 'path="No #1"'];
  writeFileSync(join(folder, 'davit-sync.cfg'), lines.join('\r\n'));

  expect(withConfiguration(syncCommand().setOptionValue('confdir', folder))).toMatchObject({
    uplimit: 100_000,
    silent: true,
    password: 'hunter #2',
    path: 'No #1',
  });
  expect(printed.mock.calls).toEqual([[expect.stringMatching(/line 3: .*part of the value/)]]);
  expect(String(printed.mock.calls)).not.toContain('hunter');
});
