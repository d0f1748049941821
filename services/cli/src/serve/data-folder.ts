import { constants, existsSync, statSync } from 'node:fs';
import { access, mkdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Settings } from '@davit/config';
import { codeOf } from '@davit/errors';
import { fileProblem, isFileError } from '@davit/files';

const USABLE = constants.R_OK | constants.W_OK | constants.X_OK;

/** Throws a refusal of the file system again, as one of the data folder. Any other failure stays as it is. */
export function explainDataFolder({ dataDir }: Settings): (error: unknown) => never {
  return (error) => {
    const folder = resolve(dataDir);
    if (!isFileError(error) || !`${resolve(error.path)}/`.startsWith(join(folder, '/'))) throw error;
    const advice =
      ['EACCES', 'EPERM'].includes(error.code) && existsSync(folder)
        ? 'Run Davit as the user who owns its files, give them to this user with chown -R, or set DAVIT_DATA_DIR to another folder.'
        : 'Set DAVIT_DATA_DIR to a folder that this user can write to.';
    throw new Error(`Cannot use the data folder ${folder}: ${fileProblem(error, error.path)}. ${advice}`);
  };
}

/** Creates the data folder, or a folder in it, and fails unless this user can write there. */
export async function prepareDataFolder(settings: Settings, below = ''): Promise<void> {
  const path = resolve(settings.dataDir, below);
  await mkdir(resolve(settings.dataDir), { recursive: true })
    .then(() => mkdir(path, { recursive: true }))
    .then(() => access(path, USABLE))
    .catch(explainDataFolder(settings));
}

/** Otherwise a server would wait for its store without end, or start and then fail every upload. */
export async function checkStoreFolder(settings: Settings): Promise<void> {
  const store = resolve(settings.dataDir, 'store');
  if (!existsSync(join(store, 'instance-id'))) return prepareDataFolder(settings, 'store');
  for (const name of ['blobs', 'unfinished', 'backups']) {
    await access(join(store, name), USABLE).catch((error: unknown) => {
      // The files on a disk that has turned read-only can still be served.
      if (!['EROFS', 'ENOENT'].includes(codeOf(error))) explainDataFolder(settings)(error);
    });
  }
}

/** Nothing stops root from writing into another user's store, and that user's server could not read the files. */
export function foreignStoreProblem({ dataDir, blobStore, s3Url }: Settings): string | undefined {
  if (blobStore || s3Url || process.getuid?.() !== 0) return undefined;
  const store = resolve(dataDir, 'store');
  const owner = statSync(join(store, 'instance-id'), { throwIfNoEntry: false })?.uid;
  if (!owner) return undefined;
  return `The blob store in ${store} belongs to user ${owner}, who could not read what root writes there. Run the command as that user.`;
}
