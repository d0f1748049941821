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
  dataDir: preset(
    z.string(),
    './data',
    "The folder that holds the embedded database, the files' contents and the master key, unless other settings put those elsewhere. The user who runs Davit must be able to write to it.",
  ),
  host: preset(
    hostName,
    '127.0.0.1',
    'The address on which Davit listens. Set it to `0.0.0.0` to let other machines connect.',
  ),
  port: preset(portNumber, '8080', 'The HTTP port for clients. With `0`, Davit picks a free one.'),
  publicUrl: optional(
    siteUrl,
    'The URL at which clients reach Davit. Set it when Davit is behind a reverse proxy. It may have a path, as in `https://example.com/owncloud`.',
  ),
  trustedProxies: preset(
    addressList,
    '',
    'The IP addresses or networks of your reverse proxies, separated by commas, such as `127.0.0.1,10.0.0.0/8`. Davit believes `X-Forwarded-*` headers only from these.',
  ),
  opsPort: optional(
    portNumber,
    'The port that serves `/metrics`, `/healthz` and `/readyz`. When it is unset, they are not served.',
  ),
  shutdownDelay: optional(
    duration,
    'Gives a load balancer time to stop sending requests. A gateway that is told to stop goes on taking requests until none has come for this long, but for no more than five times this long.',
  ),
  logLevel: preset(
    oneOf('debug', 'info', 'warn', 'error'),
    'info',
    'How much is logged: `debug`, `info`, `warn` or `error`. With `debug`, every request is logged.',
  ),
  adminPassword: secret(
    z.string(),
    'The password of the first user, `admin`. It has no effect once any user exists. When it is unset, the embedded server makes up a password and shows it once.',
  ),
  minPasswordLength: preset(wholeNumber(1, 128), '6', 'The fewest characters that a new password may have.'),

  operatorToken: secret(
    z.string().regex(/^[!-~]{24,}$/, 'must be at least 24 letters, digits or signs'),
    'A token of at least 24 characters that gives the rights of an administrator in the API, but has no files. When it is unset, the embedded server makes one up at each start, for the `davit` command to use.',
  ),
  sessionLifetime: preset(duration, '12h', 'How long a browser stays signed in.'),

  oidcIssuer: optional(
    issuerUrl,
    'Turns on single sign-on: the issuer URL of your OpenID Connect provider. The client id and the client secret must then be set too.',
  ),
  oidcClientId: optional(z.string(), 'The client id under which Davit is registered at the provider.'),
  oidcClientSecret: secret(z.string(), 'The client secret that the provider gave to Davit.'),
  oidcName: preset(z.string(), 'single sign-on', 'The name by which the sign-in page calls the provider.'),
  oidcScopes: preset(
    z.string(),
    'openid profile email',
    'The scopes that Davit asks the provider for, separated by spaces.',
  ),
  oidcUserClaim: preset(z.string(), 'preferred_username', 'The claim from which a new user gets their id.'),
  oidcGroupsClaim: preset(z.string(), 'groups', "The claim that lists a user's groups."),
  oidcAdminGroup: optional(
    z.string(),
    'The members of this group, as the groups claim lists it, are administrators.',
  ),
  oidcAudiences: preset(
    commaList,
    '',
    'Davit also accepts access tokens that were issued for these audiences or clients. Separate them by commas.',
  ),

  databaseUrl: secret(
    url('postgres', 'postgresql'),
    'The URL of a PostgreSQL database, version 15 or later, such as `postgres://USER:PASSWORD@HOST/davit`. When it is unset, Davit runs a PostgreSQL of its own in the data folder.',
  ),
  databaseConnections: preset(
    wholeNumber(4, 1000),
    '16',
    'The most database connections that one process opens.',
  ),
  natsUrl: secret(
    url('nats', 'tls'),
    'The URL of a NATS server that has JetStream turned on, such as `nats://USER:PASSWORD@HOST:PORT`. Add `?servers=HOST:PORT,…` to name further nodes. When it is unset, all services must run in one process.',
  ),
  redisUrl: secret(
    url('redis', 'rediss'),
    'The URL of a Redis server, or of any node of a Redis cluster. For Sentinel, write `redis://:PASSWORD@PRIMARY_NAME?sentinels=HOST:PORT,…`. When it is unset, each process keeps a cache in its own memory.',
  ),
  s3Url: optional(
    url('http', 'https'),
    'The URL of the S3 server that holds the blobs. The bucket must then be set too. When it is unset, blobs are kept in the data folder.',
  ),
  s3Bucket: optional(word, 'The bucket that holds the blobs. Davit creates it if it is missing.'),
  s3AccessKey: secret(
    z.string().trim(),
    "The S3 access key. When both keys are unset, Davit gets [temporary ones](s3.md#credentials) through the pod's web identity or container endpoint.",
  ),
  s3SecretKey: secret(z.string(), 'The secret key that goes with the S3 access key.'),
  s3Region: preset(word, 'us-east-1', 'The region of the bucket.'),
  s3PathStyle: preset(
    onOrOff,
    'on',
    'With `on`, requests name the bucket in the path. With `off`, they name it in the host name.',
  ),
  s3Prefix: optional(
    keyPrefix,
    'A folder in the bucket, such as `davit/main`, that holds everything of this installation. Installations with different folders can share a bucket.',
  ),
  s3StsUrl: optional(
    url('http', 'https'),
    "The URL of the STS server that exchanges the pod's web identity for keys. When it is unset, Davit uses `AWS_ENDPOINT_URL_STS`, or else Amazon's server for the region in `AWS_REGION`.",
  ),

  blobStore: secret(
    blobStoreUrl,
    'Names the blob store in one URL, in place of the data folder and the `DAVIT_S3_*` settings. Write `file:///FOLDER` for a folder, `s3://KEY:SECRET@HOST/BUCKET?region=REGION` for S3, or `NAME:?OPTION=VALUE` for the store of a plug-in. To an S3 URL you can add `&tls=false`, `&path_style=off` and `&prefix=PREFIX`.',
  ),
  previousBlobStore: secret(
    blobStoreUrl,
    'While you move to another blob store, set this to the old one, in the same form as `DAVIT_BLOB_STORE`.',
  ),
  plugins: preset(
    commaList,
    '',
    'The plug-ins to load, as npm packages or paths, separated by commas. A plug-in adds kinds of external storage or of blob store.',
  ),

  personalMountHosts: preset(
    commaList,
    '',
    'Lets users add external storage of their own, on these hosts only. Separate the hosts by commas; `*` is a wildcard. When it is empty, users cannot add any.',
  ),
  mountTimeout: preset(
    duration,
    '10s',
    'When an operation on external storage has taken this long, Davit sends that storage a test request. If that takes this long too, the storage counts as hanging.',
  ),
  mountsAddress: preset(
    hostName,
    '127.0.0.1',
    'The address on which this replica of the mounts service listens. The gateways must be able to reach it.',
  ),
  mountsPort: preset(
    portNumber,
    '0',
    'The port on which the mounts service listens for gateways. With `0`, it picks a free one.',
  ),

  maxUploads: preset(
    wholeNumber(1, 100_000),
    '64',
    'How many uploads of more than 1 MiB one gateway takes at the same time. Each needs about 6 MiB of memory.',
  ),
  trashRetention: preset(
    retention,
    '30d',
    'How long deleted files and folders stay in the trash. With `off` there is no trash, and what is deleted cannot be restored.',
  ),
  versionRetention: preset(
    retention,
    '180d',
    'How long the earlier versions of a file are kept. With `off`, none are kept.',
  ),
  publicLinks: preset(onOrOff, 'on', 'With `off`, nobody can make a public link or open an existing one.'),
  shareeSearch: preset(
    oneOf('partial', 'exact'),
    'partial',
    'How users find others to share with. With `partial`, part of an id, name or email address is enough. With `exact`, they must type the whole of it.',
  ),
  previewsAhead: preset(
    onOrOff,
    'on',
    'With `on`, thumbnails are made right after an upload. With `off`, they are made only when a client asks for them.',
  ),

  backups: preset(
    onOrOff,
    'on',
    'With `on`, the embedded server regularly backs up its database into the blob store. On Kubernetes, a CronJob of the chart does this instead.',
  ),
  backupInterval: preset(duration, '24h', 'The time between two backups of the embedded server.'),
  upgradeBackup: preset(onOrOff, 'on', 'With `on`, the database is backed up before it is upgraded.'),
  updateUrl: optional(
    url('http', 'https'),
    'The URL of the server that offers new releases. `DAVIT_UPDATE_KEY` must then be set too. When it is unset, Davit never asks for releases.',
  ),
  updateChannel: preset(
    z.string().regex(/^[\w-]+$/, 'must be letters, digits and hyphens'),
    'stable',
    'The channel of the update server from which releases are taken.',
  ),
  updateKey: optional(
    key256,
    'The Ed25519 public key against which the signature of a release is checked, as 32 bytes in base64.',
  ),
  selfUpdate: preset(onOrOff, 'on', 'With `off`, `davit update` refuses to change the installation.'),
  helmRelease: optional(
    z.string(),
    'The chart sets this to the name of its release, so that `davit update` prints the right helm command.',
  ),

  encryption: preset(
    onOrOff,
    'off',
    'With `on`, every new blob is [encrypted](encryption.md). The chart turns this on.',
  ),
  masterKey: secret(
    key256,
    'The key that protects all other keys, as 32 bytes in base64. Make one with `openssl rand -base64 32`. When it is unset, the embedded server makes one and keeps it in the data folder.',
  ),
  previousMasterKey: secret(
    key256,
    'While you change the master key, set this to the old one, until all keys have been moved to the new one.',
  ),

  deniedNames: preset(
    commaList,
    '',
    'Names that no new file or folder may have, separated by commas, such as `*.exe,Thumbs.db`. `*` and `?` are wildcards, and letter case is ignored.',
  ),
  idleTimeout: preset(
    duration,
    '2m',
    'An upload or download is dropped when it has moved no byte for this long. One that is only slow is never dropped.',
  ),
  uploadExpiry: preset(
    duration,
    '24h',
    'An upload in chunks is discarded when no chunk has arrived for this long.',
  ),
  blobGracePeriod: preset(
    longDuration,
    '7d',
    'How long a blob is kept after the last file or version has stopped using it. A database backup that is younger than this still finds the contents of all its files.',
  ),
  journalRetention: preset(
    longDuration,
    '30d',
    'How long the journal of changes keeps an entry that has been published. A client of the change feed that stays away for longer has to start over.',
  ),
  cleanupInterval: preset(
    duration,
    '1m',
    'How often Davit purges deleted folders and removes whatever has expired.',
  ),

  url: optional(
    siteUrl,
    'The URL of the server that [the `davit` command](command.md) administers. It is not needed beside an embedded server.',
  ),
  token: secret(
    z.string().trim(),
    "The token with which the `davit` command signs in: the server's `DAVIT_OPERATOR_TOKEN`, or an app password of an administrator.",
  ),
});

export type Settings = Readonly<z.output<typeof schema>>;

/** Injection token for the settings. */
export const SETTINGS = Symbol('settings');

export function variableName(key: string): string {
  return `DAVIT_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

export const VARIABLE_NAMES = Object.keys(schema.shape).map(variableName);
