import { expect, test } from 'vitest';
import { loadSettings } from './load.js';
import { s3OfSettings, s3OfUrl } from './s3-location.js';

// These only read variables. Nothing here opens a connection.
type Variables = Record<string, string>;
const BUCKET = { DAVIT_S3_URL: 'https://s3.example', DAVIT_S3_BUCKET: 'files' };
const KEYS = { DAVIT_S3_ACCESS_KEY: 'key', DAVIT_S3_SECRET_KEY: 'secret' };
const WEB = { AWS_WEB_IDENTITY_TOKEN_FILE: '/token', AWS_ROLE_ARN: 'role' };
const AGENT = { AWS_CONTAINER_CREDENTIALS_FULL_URI: 'http://127.0.0.1:1/keys' };

const located = (variables: Variables) => s3OfSettings(loadSettings({ ...BUCKET, ...variables }), variables)!;
const ofUrl = (url: string, variables: Variables = {}) =>
  s3OfUrl(new URL(url), 'DAVIT_BLOB_STORE', loadSettings(variables), variables);

test("fixed keys outrank the pod's, and the default is a whole bucket in the path", () => {
  expect(located({ ...KEYS, ...WEB, ...AGENT })).toEqual({
    url: 'https://s3.example',
    bucket: 'files',
    region: 'us-east-1',
    pathStyle: true,
    accessKey: 'key',
    secretKey: 'secret',
  });
});

test('the settings and the URL form say the same', () => {
  const location = located({ ...KEYS, DAVIT_S3_PATH_STYLE: 'off', DAVIT_S3_PREFIX: '/davit/main/' });
  expect(location).toMatchObject({ pathStyle: false, prefix: 'davit/main' });
  expect(ofUrl('s3://key:secret@s3.example/files?path_style=off&prefix=davit/main')).toEqual(location);
  expect(ofUrl('s3://s3.example/files', AGENT)).toEqual(located(AGENT));
});

test('the switches in the URL take every spelling, and nothing else', () => {
  for (const off of ['false', 'OFF', 'no', '0'])
    expect(ofUrl(`s3://s3.example/files?tls=${off}&path_style=${off}`)).toMatchObject({
      url: 'http://s3.example',
      pathStyle: false,
    });
  expect(() => ofUrl('s3://s3.example/files?tls=flase')).toThrow('DAVIT_BLOB_STORE: tls must be on or off');
});

test.each([
  [
    { DAVIT_S3_STS_URL: 'https://own.example', AWS_ENDPOINT_URL_STS: 'https://pod.example' },
    'https://own.example',
  ],
  [{ AWS_ENDPOINT_URL_STS: 'https://pod.example', AWS_REGION: 'eu-west-1' }, 'https://pod.example'],
  [{ AWS_REGION: 'eu-west-1', ...AGENT }, 'https://sts.eu-west-1.amazonaws.com'],
  [{ AWS_REGION: 'cn-north-1' }, 'https://sts.cn-north-1.amazonaws.com.cn'],
])('a web identity with %j goes to %s', (variables, url) => {
  expect(located({ ...WEB, ...variables }).identity).toMatchObject({ kind: 'web', url, roleArn: 'role' });
});

test.each([
  [{}, /DAVIT_S3_ACCESS_KEY.*AWS_WEB_IDENTITY_TOKEN_FILE.*AWS_CONTAINER_CREDENTIALS_FULL_URI/],
  [{ AWS_CONTAINER_CREDENTIALS_RELATIVE_URI: '/keys', AWS_ROLE_ARN: 'role' }, 'DAVIT_S3_ACCESS_KEY and'],
  [{ DAVIT_S3_ACCESS_KEY: 'key', ...AGENT }, 'both, or neither'],
  [WEB, 'AWS_ENDPOINT_URL_STS or AWS_REGION must be set'],
  [{ ...WEB, AWS_REGION: 'example/' }, 'AWS_REGION must be'],
  [{ AWS_CONTAINER_CREDENTIALS_FULL_URI: '/keys' }, 'AWS_CONTAINER_CREDENTIALS_FULL_URI must be a URL'],
  [{ ...KEYS, DAVIT_S3_URL: 'http://[::1]:9000', DAVIT_S3_PATH_STYLE: 'off' }, 'must have a host name'],
  ...['a/../b', 'a//b', 'a b', '/', 'blobs', 'a/backups/b'].map((prefix): [Variables, string] => [
    { ...KEYS, DAVIT_S3_PREFIX: prefix },
    'DAVIT_S3_PREFIX must',
  ]),
])('%j is refused at start', (variables, problem) => {
  expect(() => loadSettings({ ...BUCKET, ...variables })).toThrow(problem);
});

test.each([
  ['s3://key:hunter2@s3.example/files/folder', '?prefix=FOLDER'],
  ['s3://key:hunter2@s3.example/files?prefix=blobs', 'DAVIT_BLOB_STORE: prefix must'],
  ['s3://key:hunter2@s3.example/files?path_style=maybe', 'DAVIT_BLOB_STORE: path_style must'],
  ['s3://key:hunter2@127.0.0.1/files?path_style=off', 'must have a host name'],
])('%s is refused', (url, problem) => {
  expect(() => ofUrl(url)).toThrow(problem);
  expect(() => ofUrl(url)).not.toThrow('hunter2');
});
