import { isIP } from 'node:net';
import { z } from 'zod';
import { NO_S3_CREDENTIALS, type PodIdentity, podIdentity } from './pod-identity.js';
import type { Settings } from './schema.js';
import { type Environment, SettingsError } from './settings-error.js';
import { keyPrefix, onOrOff } from './values.js';

/** A bucket or a folder in one, and how to get in. */
export interface S3Location {
  readonly url: string;
  readonly bucket: string;
  readonly region: string;
  readonly pathStyle: boolean;
  readonly prefix?: string;
  readonly accessKey?: string;
  readonly secretKey?: string;
  readonly identity?: PodIdentity;
}

const Parameters = z.object({
  tls: z
    .string()
    .transform((text) => text || 'on')
    .pipe(onOrOff)
    .prefault('on'),
  region: z.string().default('us-east-1'),
  path_style: onOrOff.prefault('on'),
  prefix: keyPrefix.optional(),
});

/** What the `DAVIT_S3_*` settings describe, if anything. */
export function s3OfSettings(settings: Settings, environment: Environment): S3Location | undefined {
  const { s3Url: url, s3Bucket: bucket, s3AccessKey: accessKey, s3SecretKey: secretKey } = settings;
  if (!url || !bucket) return undefined;
  const pathStyle = settings.s3PathStyle === 'on';
  if (!pathStyle && isAddress(new URL(url)))
    throw new SettingsError(['DAVIT_S3_URL must have a host name, because DAVIT_S3_PATH_STYLE is off']);
  const place = { url, bucket, region: settings.s3Region, pathStyle, prefix: settings.s3Prefix };

  if (accessKey && secretKey) return { ...place, accessKey, secretKey };
  if (accessKey || secretKey)
    throw new SettingsError(['DAVIT_S3_ACCESS_KEY and DAVIT_S3_SECRET_KEY must be set both, or neither']);
  const identity = podIdentity(environment, settings.s3StsUrl);
  if (!identity) throw new SettingsError([NO_S3_CREDENTIALS]);
  return { ...place, identity };
}

/** What an `s3://` URL in the variable `name` describes. With no login and no identity, requests are unsigned. */
export function s3OfUrl(url: URL, name: string, settings: Settings, environment: Environment): S3Location {
  const { data, error } = Parameters.safeParse(Object.fromEntries(url.searchParams));
  if (error)
    throw new SettingsError(error.issues.map(({ path, message }) => `${name}: ${path.join()} ${message}`));
  const [bucket, pathStyle] = [url.pathname.slice(1), data.path_style === 'on'];
  if (!url.host || !/^[^/]+$/.test(bucket))
    throw new SettingsError([`${name} must be s3://HOST/BUCKET, with any folder as ?prefix=FOLDER`]);
  if (!pathStyle && isAddress(url))
    throw new SettingsError([`${name} must have a host name, because path_style is off`]);
  const endpoint = `${data.tls === 'off' ? 'http' : 'https'}://${url.host}`;
  const place = { url: endpoint, bucket, region: data.region, pathStyle, prefix: data.prefix };

  if (!url.username && !url.password)
    return { ...place, identity: podIdentity(environment, settings.s3StsUrl) };
  return {
    ...place,
    accessKey: decodeURIComponent(url.username),
    secretKey: decodeURIComponent(url.password),
  };
}

function isAddress({ hostname }: URL): boolean {
  return isIP(hostname.replace(/^\[|\]$/g, '')) !== 0;
}
