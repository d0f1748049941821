import { expect, test } from 'vitest';
import { loadSettings } from './load.js';

const DELETING = ['TRASH_RETENTION', 'VERSION_RETENTION', 'BLOB_GRACE_PERIOD', 'JOURNAL_RETENTION'];
const OTHERS = [
  'SHUTDOWN_DELAY',
  'SESSION_LIFETIME',
  'MOUNT_TIMEOUT',
  'BACKUP_INTERVAL',
  'IDLE_TIMEOUT',
  'UPLOAD_EXPIRY',
  'CLEANUP_INTERVAL',
];
const loading = (name: string, value: string) => () => loadSettings({ [`DAVIT_${name}`]: value });

test.each([...DELETING, ...OTHERS])('%s refuses 6M and a bare number, and says what to write', (name) => {
  expect(loading(name, '6M')).toThrow(new RegExp(`DAVIT_${name} is ambiguous.*6min.*180d`));
  expect(loading(name, '30')).toThrow(new RegExp(`DAVIT_${name} must have a unit.*30d`));
});

test.each(DELETING)('%s refuses 6m, which may be meant as months', (name) => {
  expect(loading(name, '6m')).toThrow(`DAVIT_${name} is ambiguous`);
});

test('m is minutes where months make no sense', () => {
  expect(loadSettings({ DAVIT_SESSION_LIFETIME: '30m', DAVIT_TRASH_RETENTION: '1440m' })).toMatchObject({
    sessionLifetime: 1_800_000,
    trashRetention: 86_400_000,
  });
});

test.each([
  ['6min', 360_000],
  ['1ms', 1],
  ['1MS', 1],
  ['12H', 43_200_000],
  ['30 D', 2_592_000_000],
  ['OFF', 0],
  ['false', 0],
])('a retention of %s is read', (text, milliseconds) => {
  expect(loading('TRASH_RETENTION', text)().trashRetention).toBe(milliseconds);
});

test.each(['0', '0d', '1', 'on', '6mo', '1y', '1.5d', '1h30m', '-1', '1constructor'])(
  'a retention of %s is refused',
  (text) => {
    expect(loading('TRASH_RETENTION', text)).toThrow(/DAVIT_TRASH_RETENTION .*off/);
  },
);
