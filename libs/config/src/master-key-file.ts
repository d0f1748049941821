import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { readTextFile } from '@davit/files';
import type { Settings } from './schema.js';
import { key256 } from './values.js';

/** Where the embedded server keeps its master key. */
export function masterKeyFile({ dataDir }: Settings): string {
  return resolve(dataDir, 'master.key');
}

/** From the settings, or else from the data folder. */
export function findMasterKey(settings: Settings): Buffer | undefined {
  const path = masterKeyFile(settings);
  if (settings.masterKey || !existsSync(path)) return settings.masterKey;
  const { success, data, error } = key256.safeParse(readTextFile(path));
  if (!success) throw new Error(`${path} ${error.issues[0]?.message}`);
  return data;
}
