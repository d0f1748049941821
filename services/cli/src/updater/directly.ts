import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ApiClient } from '@davit/api';
import type { Settings } from '@davit/config';
import type { UpdaterParts } from '@davit/updater';
import { connect, runningServer } from '../admin/connection.js';
import { type JsonOption, printable, showProgress } from '../admin/output.js';
import { readSettings } from '../admin/settings.js';

/** Opens the database and the blob store as the updater would, whether or not a server is running. */
export async function directly<T>(
  work: (updater: typeof import('@davit/updater'), parts: UpdaterParts) => Promise<T>,
  mayCreate = false,
): Promise<T> {
  const own = readSettings();
  if (own.helmRelease && !own.databaseUrl)
    throw new Error("This pod has no access to the database. Run the command in the updater's pod.");
  const running = own.databaseUrl ? undefined : await runningServer(own);
  const settings: Settings = {
    ...own,
    databaseUrl: running?.databaseUrl ?? own.databaseUrl,
    encryption: running?.encryption ?? own.encryption,
  };
  if (!settings.databaseUrl && !mayCreate && !existsSync(join(settings.dataDir, 'postgres')))
    throw new Error(
      `There is no database in ${resolve(settings.dataDir)}. Set DAVIT_DATA_DIR, or DAVIT_DATABASE_URL.`,
    );
  const [{ Parts }, { Lifetime }, { Logger }, updater] = await Promise.all([
    import('../serve/parts.js'),
    import('../serve/lifetime.js'),
    import('@davit/telemetry'),
    import('@davit/updater'),
  ]);
  const log = Logger.create('silent');
  const lifetime = new Lifetime(log);
  const parts = new Parts(settings, lifetime, log, new Set(['updater']), false);
  const interrupted = lifetime.ended.then(async () => {
    await Promise.race([lifetime.stop(), sleep(3000)]);
    process.exit(130);
  });
  try {
    return await Promise.race([
      work(updater, { settings, log, database: await parts.database(), blobs: parts.blobs }),
      interrupted,
    ]);
  } finally {
    showProgress('');
    await lifetime.stop();
  }
}

/** The API if there is a server to ask. */
export async function reachableApi(): Promise<ApiClient | undefined> {
  const settings = readSettings();
  const isNamed = settings.url !== undefined || (settings.token ?? settings.operatorToken) !== undefined;
  if (settings.url === undefined && settings.databaseUrl) return undefined;
  return isNamed || (await runningServer(settings)) ? connect() : undefined;
}

export function observerFor({ json }: JsonOption): {
  said(line: string): void;
  progress(text: string): void;
} {
  return {
    progress: showProgress,
    said(line) {
      showProgress('');
      console[json ? 'error' : 'log'](printable(line));
    },
  };
}
