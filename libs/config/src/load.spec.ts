import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { loadSettings } from './load.js';
import { settingsReference } from './reference.js';
import { variableName } from './schema.js';

const folder = mkdtempSync(join(tmpdir(), 'davit-settings-'));
afterAll(() => rmSync(folder, { recursive: true }));

function fromFile(bytes) {
  writeFileSync(join(folder, 'secret'), bytes);
  return loadSettings({ DAVIT_ADMIN_PASSWORD_FILE: join(folder, 'secret') }).adminPassword;
}

test('an empty environment gives the embedded defaults', () => {
  expect(loadSettings({ DAVIT_NATS_URL: '' })).toMatchObject({
    dataDir: './data',
    host: '127.0.0.1',
    port: 8080,
    natsUrl: undefined,
    deniedNames: [],
    blobGracePeriod: 7 * 86_400_000,
  });
});

test('values are read whatever their letter case and padding', () => {
  const settings = loadSettings({
    DAVIT_LOG_LEVEL: 'DEBUG\r',
    DAVIT_IDLE_TIMEOUT: ' 90 S',
    DAVIT_PUBLIC_URL: 'HTTPS://Files.Example/owncloud/',
  });
  expect(settings).toMatchObject({
    logLevel: 'debug',
    idleTimeout: 90_000,
    publicUrl: 'https://files.example/owncloud',
  });
});

test('every problem is reported at once, by name and without the value', () => {
  const load = () =>
    loadSettings({
      DAVIT_PORT: 'tcp://10.0.0.1:80',
      DAVIT_DATABASE_URL: 'mysql://root:hunter2@db',
      DAVIT_S3_URL: 'https://s3.example',
      DAVIT_PUBLIC_URL: 'files.example',
      DAVIT_TRUSTED_PROXIES: '10.0.0.0/33',
    });
  for (const name of ['PORT', 'DATABASE_URL', 'S3_BUCKET', 'PUBLIC_URL', 'TRUSTED_PROXIES']) {
    expect(load).toThrow(`DAVIT_${name} must`);
  }
  expect(load).not.toThrow('hunter2');
});

test.each([
  ['LF', Buffer.from('pässword \n')],
  ['a last line of spaces', Buffer.from('pässword \n  \n')],
  ['CRLF', Buffer.from('pässword \r\n')],
  ['UTF-8 with a mark', Buffer.from('\ufeffpässword ')],
  ['UTF-16LE', Buffer.from('\ufeffpässword \r\n', 'utf16le')],
  ['UTF-16BE', Buffer.from('\ufeffpässword \r\n', 'utf16le').swap16()],
])('a secret file saved with %s gives the same secret', (_form, bytes) => {
  expect(fromFile(bytes)).toBe('pässword ');
});

test.each([
  [Buffer.from('pässword', 'latin1'), 'save it as UTF-8'],
  [Buffer.from('password', 'utf16le'), 'save it as UTF-8'],
  ['\n', 'is empty'],
  ['one\ntwo', 'more than one line'],
])('a secret file that cannot be read for certain is refused (%#)', (bytes, problem) => {
  expect(() => fromFile(bytes)).toThrow(problem);
});

test.each([' %s', '%s ', '%s\r', '"%s"'])('the path of a secret file may be written as %j', (form) => {
  writeFileSync(join(folder, 'secret'), 'pass word');
  const path = form.replace('%s', join(folder, 'secret'));
  expect(loadSettings({ DAVIT_ADMIN_PASSWORD_FILE: path }).adminPassword).toBe('pass word');
});

test('a bad value is reported with the file that it came from', () => {
  const path = join(folder, 'key');
  writeFileSync(path, 'short');
  expect(() => loadSettings({ DAVIT_MASTER_KEY_FILE: path })).toThrow(
    `DAVIT_MASTER_KEY_FILE: the value in ${path} must`,
  );
});

test('a secret file that cannot be read is named, with the reason', () => {
  expect(() => loadSettings({ DAVIT_TOKEN_FILE: join(folder, 'absent') })).toThrow(
    `DAVIT_TOKEN_FILE: ${folder}/absent cannot be read: there is no such file`,
  );
  expect(() => loadSettings({ DAVIT_TOKEN_FILE: folder })).toThrow('it is a folder');
});

test.each([
  ['on', ['ON', 'true', 'True', 'yes', 'YES', '1']],
  ['off', ['Off', 'false', 'FALSE', 'no', 'No', '0']],
])('every switch takes each spelling of %s', (meaning, spellings) => {
  const switches = Object.entries(loadSettings({})).filter(([, value]) => value === 'on' || value === 'off');
  expect(switches.map(([key]) => key)).toContain('encryption');
  for (const [key] of switches) {
    for (const text of spellings) expect(loadSettings({ [variableName(key)]: text })[key]).toBe(meaning);
    expect(() => loadSettings({ [variableName(key)]: 'perhaps' })).toThrow('must be on or off');
  }
});

test.each([
  ['DAVIT_HOST', 'http://files.example', 'without http://'],
  ['DAVIT_HOST', '0.0.0.0:8080', 'must not have a port'],
  ['DAVIT_MOUNTS_PORT', 'tcp://10.0.0.1:8081', 'enableServiceLinks'],
])('%s=%s is refused with advice', (name, value, advice) => {
  expect(() => loadSettings({ [name]: value })).toThrow(new RegExp(`${name} .*${advice}`));
});

test('the reference page matches the schema', async () => {
  await expect(settingsReference()).toMatchFileSnapshot('../../../docs/settings.md');
});
