import { isIP } from 'node:net';
import { z } from 'zod';

/** What a switch says, or undefined if the text is none of its spellings. */
export function parseSwitch(text: string): boolean | undefined {
  if (/^(on|true|yes|1)$/i.test(text.trim())) return true;
  return /^(off|false|no|0)$/i.test(text.trim()) ? false : undefined;
}

export const SWITCH_SPELLINGS = 'on or off (or true or false, yes or no, 1 or 0)';

export const onOrOff = z
  .string()
  .refine((text) => parseSwitch(text) !== undefined, `must be ${SWITCH_SPELLINGS}`)
  .transform((text): 'on' | 'off' => (parseSwitch(text) ? 'on' : 'off'));

/** The name of a bucket or a region. */
export const word = z.string().regex(/^[^\s"']+$/, 'must be one word, without spaces or quotes');

export const hostName = z
  .string()
  .regex(/^[^\s"'/]+$/, 'must be an IP address or a host name, without http:// or a path')
  .refine((text) => !/^[^:]+:\d+$/.test(text), 'must not have a port, which is a setting of its own');

export const portNumber = z
  .string()
  .refine(
    (text) => !text.startsWith('tcp://'),
    'must be a port number. Kubernetes has set it for a Service of that name: set it yourself, or give the pod "enableServiceLinks: false"',
  )
  .pipe(wholeNumber(0, 65535));

export function wholeNumber(least: number, most: number): z.ZodType<number, string> {
  const problem = `must be a whole number from ${least} to ${most}`;
  return z
    .string()
    .regex(/^\d+$/, problem)
    .transform(Number)
    .pipe(z.number().min(least, problem).max(most, problem));
}

export function oneOf<const T extends readonly [string, ...string[]]>(
  ...choices: T
): z.ZodType<T[number], string> {
  return z
    .string()
    .toLowerCase()
    .pipe(z.enum(choices, `must be one of: ${choices.join(', ')}`));
}

export const commaList = z.string().transform((text) =>
  text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean),
);

export const addressList = commaList.refine(
  (items) =>
    items.every((item) => {
      const [, address = '', bits = '1'] = /^([^/]+)(?:\/(\d+))?$/.exec(item) ?? [];
      const family = isIP(address);
      return family !== 0 && Number(bits) >= 1 && Number(bits) <= (family === 4 ? 32 : 128);
    }),
  'must be IP addresses or networks such as 10.0.0.0/8, separated by commas',
);

export function url(...schemes: string[]): z.ZodString {
  return z
    .string()
    .trim()
    .refine(
      (text) => URL.canParse(text) && schemes.some((scheme) => text.toLowerCase().startsWith(`${scheme}://`)),
      {
        error: `must be a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`,
        abort: true,
      },
    );
}

/** The address of a web site, without a trailing slash. */
export const siteUrl = url('http', 'https')
  .transform((text) => new URL(text))
  .refine(
    ({ search, hash, username }) => !search && !hash && !username,
    'must have no query, fragment or login',
  )
  .transform(({ origin, pathname }) => origin + pathname.replace(/\/+$/, ''));

/** Without TLS, anyone on the way could forge a sign-in. */
export const issuerUrl = url('http', 'https').refine((text) => {
  const { protocol, hostname } = new URL(text);
  return protocol === 'https:' || ['localhost', '127.0.0.1', '[::1]'].includes(hostname);
}, 'must start with https://, unless the provider is on this machine');

export const key256 = z
  .string()
  .trim()
  .regex(/^[\w+/-]{43}=?$/, 'must be 32 bytes in base64, as "openssl rand -base64 32" gives')
  .transform((text) => Buffer.from(text, 'base64'));

/** What an instance keeps under its prefix. Another's prefix may not lead into these. */
const RESERVED_FOLDERS = ['blobs', 'backups', 'instance-id'];

/** A folder in a bucket, without a slash at either end. */
export const keyPrefix = z
  .string()
  .max(256, 'must be at most 256 characters long')
  .regex(
    /^\/?\w[\w.-]*(\/\w[\w.-]*)*\/?$/,
    'must be names of letters, digits, "_", "-" and ".", separated by slashes, such as davit/main',
  )
  .transform((text) => text.replace(/^\/|\/$/g, ''))
  .refine(
    (text) => !text.split('/').some((name) => RESERVED_FOLDERS.includes(name)),
    `must not have any of these names, which another instance would take for its own: ${RESERVED_FOLDERS.join(', ')}`,
  );

export const blobStoreUrl = z
  .string()
  .trim()
  .refine((text) => URL.canParse(text), 'must be a URL such as file:///FOLDER');
