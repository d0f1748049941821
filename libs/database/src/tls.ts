import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';

/** One way to connect: without TLS, or with it. */
export type Transport = false | (() => ConnectionOptions);

/** Looks up a parameter of the database's URL. */
type Parameter = (name: string) => string | undefined;

const MODES = 'disable, allow, prefer, require, verify-ca or verify-full';
const ANY_NAME: ConnectionOptions = { checkServerIdentity: () => undefined };

/** The ways that `sslmode` permits, as libpq understands it, in the order in which to try them. */
export function transportsFor(parameter: Parameter, env: NodeJS.ProcessEnv): [Transport, ...Transport[]] {
  const usesSystem = parameter('sslrootcert') === 'system';
  const mode = parameter('sslmode') ?? impliedMode(parameter) ?? (env.PGSSLMODE || 'prefer');
  if (mode === 'disable') return [false];
  if (usesSystem && mode !== 'verify-full')
    throw new Error('In DAVIT_DATABASE_URL, sslrootcert=system needs sslmode=verify-full.');

  const file = (name: string): (() => string) | undefined => renewable(name, parameter(name));
  const [cert, key, root] = [file('sslcert'), file('sslkey'), usesSystem ? undefined : file('sslrootcert')];
  const tls =
    (options: ConnectionOptions, ca = root): Transport =>
    () => ({ cert: cert?.(), key: key?.(), ca: ca?.(), ...options });
  const unverified = tls({ rejectUnauthorized: false });
  const encrypted = root ? tls(ANY_NAME) : unverified;
  switch (mode) {
    case 'allow':
      return [false, encrypted];
    case 'prefer':
      return [encrypted, false];
    case 'require':
      return [encrypted];
    // Only node-postgres has this one.
    case 'no-verify':
      return [unverified];
    case 'verify-ca': {
      if (root) return [encrypted];
      // Anyone can get a certificate from a public authority, so with those the name must match all the same.
      const extra = renewable('NODE_EXTRA_CA_CERTS', env.NODE_EXTRA_CA_CERTS);
      return extra ? [tls(ANY_NAME, extra), tls({})] : [tls({})];
    }
    case 'verify-full':
      return [tls({})];
    default:
      throw new Error(`The sslmode of DAVIT_DATABASE_URL must be ${MODES}.`);
  }
}

/** What node-postgres makes of a URL that speaks of TLS and names no mode. */
function impliedMode(parameter: Parameter): string | undefined {
  const ssl = parameter('ssl');
  if (['sslrootcert', 'sslcert', 'sslkey'].some(parameter)) return 'verify-full';
  if (ssl === '0' || ssl === 'false') return 'disable';
  if (ssl === 'no-verify') return ssl;
  return ssl || parameter('sslnegotiation') === 'direct' ? 'verify-full' : undefined;
}

/** Reads the file for each connection, since certificates are renewed. While it is being replaced, the last text holds. */
function renewable(name: string, path: string | undefined): (() => string) | undefined {
  if (!path) return undefined;
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (cause) {
    throw new Error(`Cannot read the file that ${name} names for the database.`, { cause });
  }
  return () => {
    try {
      return (text = readFileSync(path, 'utf8'));
    } catch {
      return text;
    }
  };
}
