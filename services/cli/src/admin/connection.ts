import { existsSync, readFileSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { ApiClient } from '@davit/api';
import type { Settings } from '@davit/config';
import { codeOf } from '@davit/errors';
import { fileProblem } from '@davit/files';
import { z } from 'zod';
import { readSettings } from './settings.js';

export const CONNECTION_HELP = `
The other commands use the API of a running server. They find an embedded one through
DAVIT_DATA_DIR. For any other, set DAVIT_URL, and DAVIT_TOKEN to the operator's token or
an app password of an administrator.`;

const localAccess = z.object({
  url: z.string(),
  token: z.string(),
  databaseUrl: z.string().optional(),
  encryption: z.enum(['on', 'off']).optional(),
});
type LocalAccess = z.output<typeof localAccess>;

function accessFile({ dataDir }: Settings): string {
  return join(dataDir, 'operator.json');
}

/** The address at which this machine reaches its own server. */
export function localUrl({ host }: Settings, port: number): string {
  const address = ['0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host;
  return `http://${address.includes(':') ? `[${address}]` : address}:${port}`;
}

/** Lets whoever may read the data folder administer the server. Returns the function that ends this. */
export async function offerLocalAccess(
  settings: Settings,
  port: number,
  token: string,
  databaseUrl: string | undefined,
): Promise<() => Promise<void>> {
  const path = accessFile(settings);
  const withdraw = (): Promise<void> => rm(path, { force: true });
  await withdraw();
  await mkdir(settings.dataDir, { recursive: true });
  await writeFile(
    path,
    JSON.stringify({ url: localUrl(settings, port), token, databaseUrl, encryption: settings.encryption }),
    {
      mode: 0o600,
      flag: 'wx',
    },
  );
  return withdraw;
}

function readLocalAccess(settings: Settings): LocalAccess | undefined {
  const path = resolve(accessFile(settings));
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(codeOf(error))) return undefined;
    // eslint-disable-next-line preserve-caught-error -- As a cause, the same reason would be printed again as a code.
    throw new Error(
      `${path} cannot be read: ${fileProblem(error, path)}. Run the command as the server's user, or set DAVIT_URL and DAVIT_TOKEN.`,
    );
  }
  return localAccess.parse(JSON.parse(text));
}

/** The embedded server in the data folder. After a crash its file is still there, so it is asked. */
export async function runningServer(settings: Settings): Promise<LocalAccess | undefined> {
  const local = readLocalAccess(settings);
  if (!local) return undefined;
  return new ApiClient(local.url, `Bearer ${local.token}`).link('self').then(
    () => local,
    () => undefined,
  );
}

export function connect(): ApiClient {
  const settings = readSettings();
  const { url, token } = findServer(settings);
  return new ApiClient(url, `Bearer ${token}`);
}

function findServer(settings: Settings): LocalAccess {
  const token = settings.token ?? settings.operatorToken;
  if (token !== undefined && settings.url !== undefined) return { url: settings.url, token };
  if (settings.url !== undefined) throw new Error('DAVIT_URL is set, so DAVIT_TOKEN must be too.');
  // With a token of one's own, a data folder that is closed to this user is no obstacle.
  const local =
    token === undefined || existsSync(accessFile(settings)) ? readLocalAccess(settings) : undefined;
  if (local) return { url: local.url, token: token ?? local.token };
  if (token !== undefined) return { url: localUrl(settings, settings.port), token };
  if (settings.helmRelease)
    throw new Error("This pod has no token for the API. Run the command in a gateway's pod.");
  throw new Error(
    `No server is running in ${resolve(settings.dataDir)}. Start it, or set DAVIT_DATA_DIR, or DAVIT_URL and DAVIT_TOKEN.`,
  );
}
