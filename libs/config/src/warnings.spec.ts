import { expect, test } from 'vitest';
import { loadSettings } from './load.js';
import { VARIABLE_NAMES } from './schema.js';
import { settingsWarnings } from './warnings.js';

test.each([
  ['DAVIT_ENCRYPTON', 'Did you mean DAVIT_ENCRYPTION?'],
  ['DAVIT_PROT', 'Did you mean DAVIT_PORT?'],
  ['DAVIT_DATADIR', 'Did you mean DAVIT_DATA_DIR?'],
  ['DAVIT_DB_URL', 'Did you mean DAVIT_DATABASE_URL?'],
  ['DAVIT_ENCRYPTION_ENABLED', 'Did you mean DAVIT_ENCRYPTION?'],
  ['DAVIT_PASSWORD', 'Did you mean DAVIT_ADMIN_PASSWORD?'],
  ['DAVIT_MASTERKEY_FILE', 'Did you mean DAVIT_MASTER_KEY_FILE?'],
  ['DAVIT_OPPS_PORT', 'Did you mean DAVIT_OPS_PORT?'],
  ['davit_encryption', 'Write it as DAVIT_ENCRYPTION,'],
  ['DAVIT_ENCRYPTION ', 'Write it as DAVIT_ENCRYPTION,'],
  ['\ufeffDAVIT_ENCRYPTION', 'Write it as DAVIT_ENCRYPTION,'],
  ['DAVIT_PORT_FILE', 'Set DAVIT_PORT itself.'],
])('%j gets a warning without its value: %s', (name, advice) => {
  const warnings = settingsWarnings({ [name]: 'hunter2' });
  expect(warnings).toEqual([expect.stringContaining(advice)]);
  expect(warnings[0]).toContain(name);
  expect(warnings[0]).not.toContain('hunter2');
});

test('a name that is like no other gets no suggestion', () => {
  expect(settingsWarnings({ DAVIT_XYZZY: '1' })).toEqual(['DAVIT_XYZZY is not a setting, and is ignored.']);
});

test("known names, other programs' names and the variables of Kubernetes get no warning", () => {
  const injected = ['DAVIT', 'DAVIT_NATS', 'DAVIT_PROD_2_GATEWAY'].flatMap((service) => [
    [`${service}_PORT`, 'tcp://10.0.0.1:4222'],
    ...['SERVICE_HOST', 'SERVICE_PORT', 'SERVICE_PORT_HTTP', 'PORT_4222_TCP', 'PORT_53_UDP_ADDR'].map(
      (end) => [`${service}_${end}`, '1'],
    ),
  ]);
  const others = [...VARIABLE_NAMES, 'DAVIT_MASTER_KEY_FILE', 'DAVIT_BUILDING', 'RCLONE_CONFIG_DAVIT_TYPE'];
  expect(settingsWarnings(Object.fromEntries([...others.map((name) => [name, '']), ...injected]))).toEqual(
    [],
  );
});

test.each([
  ['hunter2 ', 'ends with a space'],
  [' hunter2', 'begins or ends with a space'],
  ['hunter2\r', 'Windows line ends'],
  ['"hunter2"', 'is in quotes'],
])('the password %j keeps its meaning, and gets a warning', (password, stray) => {
  const environment = { DAVIT_ADMIN_PASSWORD: password };
  expect(loadSettings(environment).adminPassword).toBe(password);
  expect(settingsWarnings(environment)).toEqual([expect.stringMatching(`^DAVIT_ADMIN_PASSWORD .*${stray}`)]);
  expect(settingsWarnings(environment)[0]).not.toContain('hunter2');
});

test.each(['"/srv/davit"', '~/davit'])('the data folder %s stays where it is, and gets a warning', (path) => {
  expect(loadSettings({ DAVIT_DATA_DIR: path }).dataDir).toBe(path);
  expect(settingsWarnings({ DAVIT_DATA_DIR: path })).toEqual([expect.stringContaining('DAVIT_DATA_DIR')]);
});

test.each([
  ['spaces', (text: string) => ` ${text} `],
  ['a carriage return', (text: string) => `${text}\r`],
  ['quotes', (text: string) => `"${text}"\r`],
])('%s around values that cannot hold them change nothing, and need no warning', (_stray, around) => {
  const clean = {
    DAVIT_HOST: '0.0.0.0',
    DAVIT_PORT: '81',
    DAVIT_ENCRYPTION: 'on',
    DAVIT_TRASH_RETENTION: '7d',
    DAVIT_DATABASE_URL: 'postgres://db/davit',
    DAVIT_BLOB_STORE: 'file:///blobs',
    DAVIT_MASTER_KEY: Buffer.alloc(32, 7).toString('base64'),
    DAVIT_NATS_URL: '',
    DAVIT_TOKEN_FILE: '',
  };
  const stray = Object.fromEntries(Object.entries(clean).map(([name, text]) => [name, around(text)]));
  expect(loadSettings(stray)).toEqual(loadSettings(clean));
  expect(settingsWarnings(stray)).toEqual([]);
});
