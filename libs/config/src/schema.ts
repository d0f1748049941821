import { z } from 'zod';
import { duration, longDuration, retention } from './durations.js';
import {
  addressList,
  blobStoreUrl,
  commaList,
  hostName,
  issuerUrl,
  key256,
  keyPrefix,
  oneOf,
  onOrOff,
  portNumber,
  siteUrl,
  url,
  wholeNumber,
  word,
} from './values.js';

export interface Documentation {
  readonly about: string;
  readonly fallback?: string;
  /** A secret may also come from the file that `NAME_FILE` names. */
  readonly secret?: boolean;
}

export const documentation = z.registry<Documentation>();

function optional<T>(type: z.ZodType<T, string>, about: string, secret = false): z.ZodType<T | undefined> {
  const setting = type.optional();
  documentation.add(setting, { about, secret });
  return setting;
}

function secret<T>(type: z.ZodType<T, string>, about: string): z.ZodType<T | undefined> {
  return optional(type, about, true);
}

function preset<T>(type: z.ZodType<T, string>, fallback: string, about: string): z.ZodType<T> {
  const setting = type.prefault(fallback);
  documentation.add(setting, { about, fallback });
  return setting;
}

/** Each key is read from the variable of the same name: `dataDir` from `DAVIT_DATA_DIR`. */
export const schema = z.object({
  dataDir: preset(z.string(), './data', 'Folder for the embedded database and for blobs kept on disk.'),
  host: preset(hostName, '127.0.0.1', 'Address to listen on. `0.0.0.0` lets other machines connect.'),
  port: preset(portNumber, '8080', 'Public HTTP port. `0` picks a free one.'),
  publicUrl: optional(
    siteUrl,
    'The URL that clients use, which may have a path such as `/owncloud`. Set it behind a reverse proxy.',
  ),
  trustedProxies: preset(
    addressList,
    '',
    'Addresses or networks of reverse proxies, separated by commas. `X-Forwarded-*` headers count only from these.',
  ),
  opsPort: optional(portNumber, 'Port for `/metrics`, `/healthz` and `/readyz`. Off when unset.'),
  shutdownDelay: optional(
    duration,
    'A gateway that was told to stop takes requests until none has come for this long, and for five times this long at most.',
  ),
  logLevel: preset(
    oneOf('debug', 'info', 'warn', 'error'),
    'info',
    '`debug` (logs every request), `info`, `warn` or `error`.',
  ),
  adminPassword: secret(
    z.string(),
    'Password of the first user, `admin`; not used once a user exists. When unset, the embedded server makes one up and shows it once.',
  ),
  minPasswordLength: preset(wholeNumber(1, 128), '6', 'The fewest characters that a new password may have.'),

  operatorToken: secret(
    z.string().regex(/^[!-~]{24,}$/, 'must be at least 24 letters, digits or signs'),
    'A bearer token with the rights of an administrator in the API, and no files. When unset, the embedded server makes one up at each start for the `davit` command.',
  ),
  sessionLifetime: preset(duration, '12h', 'How long a browser stays signed in.'),

  oidcIssuer: optional(issuerUrl, 'Issuer URL of an OpenID Connect provider. Off when unset.'),
  oidcClientId: optional(z.string(), "Davit's client id at the provider."),
  oidcClientSecret: secret(z.string(), "Davit's client secret."),
  oidcName: preset(z.string(), 'single sign-on', 'What the sign-in page calls the provider.'),
  oidcScopes: preset(z.string(), 'openid profile email', 'Scopes to ask for, separated by spaces.'),
  oidcUserClaim: preset(z.string(), 'preferred_username', "The claim that gives a new user's id."),
  oidcGroupsClaim: preset(z.string(), 'groups', "The claim that lists a user's groups."),
  oidcAdminGroup: optional(z.string(), 'The group in that claim whose members are administrators.'),
  oidcAudiences: preset(
    commaList,
    '',
    'Further audiences or clients whose access tokens are accepted, separated by commas.',
  ),

  databaseUrl: secret(
    url('postgres', 'postgresql'),
    'PostgreSQL 15 or later. When unset, an embedded one runs in the data folder.',
  ),
  databaseConnections: preset(
    wholeNumber(4, 1000),
    '16',
    'The most database connections that one process opens.',
  ),
  natsUrl: secret(
    url('nats', 'tls'),
    'NATS with JetStream, as `nats://USER:PASSWORD@HOST:PORT`, with `?servers=HOST:PORT,…` for further nodes. When unset, all services must run in one process.',
  ),
  redisUrl: secret(
    url('redis', 'rediss'),
    'Redis: one server, a node of a cluster, or `redis://:PASSWORD@PRIMARY_NAME?sentinels=HOST:PORT,…`. When unset, each process caches in its own memory.',
  ),
  s3Url: optional(url('http', 'https'), 'S3 endpoint. When unset, blobs are kept in the data folder.'),
  s3Bucket: optional(word, 'Bucket for blobs. It is created if it is missing.'),
  s3AccessKey: secret(
    z.string().trim(),
    "S3 access key. When both keys are unset, the pod's web identity or container endpoint gives [temporary ones](s3.md#credentials).",
  ),
  s3SecretKey: secret(z.string(), 'S3 secret key.'),
  s3Region: preset(word, 'us-east-1', 'S3 region.'),
  s3PathStyle: preset(onOrOff, 'on', '`off` puts the bucket into the host name, not the path.'),
  s3Prefix: optional(
    keyPrefix,
    'A folder in the bucket, such as `davit/main`, that holds all of this instance. Instances with different ones can share a bucket.',
  ),
  s3StsUrl: optional(
    url('http', 'https'),
    'The STS endpoint that takes a web identity. When unset, `AWS_ENDPOINT_URL_STS`, or else that of the region in `AWS_REGION`.',
  ),

  blobStore: secret(
    blobStoreUrl,
    "Keeps blobs elsewhere: `file:///FOLDER`, `s3://KEY:SECRET@HOST/BUCKET?region=REGION` (also `&tls=false`, `&path_style=off`, `&prefix=PREFIX`), or a plug-in's `NAME:?OPTION=VALUE`.",
  ),
  previousBlobStore: secret(blobStoreUrl, 'The store that blobs are being moved from, in the same form.'),
  plugins: preset(
    commaList,
    '',
    'npm packages or paths that add backends or blob stores, separated by commas.',
  ),

  personalMountHosts: preset(
    commaList,
    '',
    'Hosts that users may mount by themselves, separated by commas; `*` is a wildcard. Empty turns personal mounts off.',
  ),
  mountTimeout: preset(
    duration,
    '10s',
    'A backend counts as hanging when an operation has taken this long and then a probe does too.',
  ),
  mountsAddress: preset(
    hostName,
    '127.0.0.1',
    'The address at which gateways reach this replica of the mounts service.',
  ),
  mountsPort: preset(portNumber, '0', 'Its port there. `0` picks a free one.'),

  maxUploads: preset(
    wholeNumber(1, 100_000),
    '64',
    'Uploads of more than 1 MiB that one gateway takes at once. Each needs about 6 MiB of memory.',
  ),
  trashRetention: preset(retention, '30d', 'How long deleted things stay in the trash, or `off`.'),
  versionRetention: preset(retention, '180d', 'How long earlier versions of a file are kept, or `off`.'),
  publicLinks: preset(onOrOff, 'on', 'Whether public links can be made and opened.'),
  shareeSearch: preset(
    oneOf('partial', 'exact'),
    'partial',
    'With `exact`, users find others only by their whole id, name or address.',
  ),
  previewsAhead: preset(
    onOrOff,
    'on',
    'Whether thumbnails are made after an upload, and not only when asked for.',
  ),

  backups: preset(
    onOrOff,
    'on',
    'Whether the embedded server backs its database up into the blob store. The chart has a CronJob.',
  ),
  backupInterval: preset(duration, '24h', 'The time between those backups.'),
  upgradeBackup: preset(onOrOff, 'on', 'Whether an upgrade begins with a backup.'),
  updateUrl: optional(url('http', 'https'), 'The update server. When unset, nothing asks for releases.'),
  updateChannel: preset(
    z.string().regex(/^[\w-]+$/, 'must be letters, digits and hyphens'),
    'stable',
    'Its channel.',
  ),
  updateKey: optional(key256, 'The Ed25519 public key that signs its releases, as base64 of 32 bytes.'),
  selfUpdate: preset(onOrOff, 'on', 'Whether `davit update` may change the installation.'),
  helmRelease: optional(z.string(), 'Set by the chart, so that `davit update` prints a helm command.'),

  encryption: preset(onOrOff, 'off', '`on` seals every new blob. The chart turns it on.'),
  masterKey: secret(
    key256,
    'Base64 of 32 bytes, for the encryption service. When unset, the embedded server keeps one in the data folder.',
  ),
  previousMasterKey: secret(key256, 'The master key before this one, while the keys are moved over.'),

  deniedNames: preset(
    commaList,
    '',
    'Names that may not be created, separated by commas. `*` and `?` are wildcards, and letter case is ignored.',
  ),
  idleTimeout: preset(
    duration,
    '2m',
    'A transfer that moves no byte for this long is dropped. A slow one never is.',
  ),
  uploadExpiry: preset(duration, '24h', 'A chunked upload that gets no chunk for this long is discarded.'),
  blobGracePeriod: preset(
    longDuration,
    '7d',
    'How long a blob is kept after it lost its last reference. A database backup up to this age is whole.',
  ),
  journalRetention: preset(
    longDuration,
    '30d',
    'How long the journal keeps a change that has been published.',
  ),
  cleanupInterval: preset(
    duration,
    '1m',
    'How often deleted folders are purged and expired things are removed.',
  ),

  url: optional(siteUrl, 'For the `davit` command: the server to administer.'),
  token: secret(
    z.string().trim(),
    "For the `davit` command: the operator's token, or an app password of an administrator.",
  ),
});

export type Settings = Readonly<z.output<typeof schema>>;

/** Injection token for the settings. */
export const SETTINGS = Symbol('settings');

export function variableName(key: string): string {
  return `DAVIT_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

export const VARIABLE_NAMES = Object.keys(schema.shape).map(variableName);
