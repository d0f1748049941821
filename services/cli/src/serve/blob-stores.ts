import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  type BlobStore,
  FolderBlobStore,
  MovingBlobStore,
  ObservedBlobStore,
  S3BlobStore,
} from '@davit/blob-store';
import { type S3Location, s3OfSettings, s3OfUrl, type Settings } from '@davit/config';
import type { Logger } from '@davit/telemetry';

/** The primary storage that the settings describe. */
export async function openBlobStore(settings: Settings, log?: Logger): Promise<BlobStore> {
  const { blobStore, previousBlobStore } = settings;
  const open = (): Promise<BlobStore> => {
    if (blobStore) return openAt(new URL(blobStore), 'DAVIT_BLOB_STORE', settings, log);
    const s3 = s3OfSettings(settings, process.env);
    return s3 ? openS3(s3, log) : openFolder(join(settings.dataDir, 'store'));
  };
  const store = await open();
  if (!previousBlobStore) return store;
  try {
    return new MovingBlobStore(
      store,
      await openAt(new URL(previousBlobStore), 'DAVIT_PREVIOUS_BLOB_STORE', settings, log),
    );
  } catch (error) {
    // A server tries again, and each store that is left open would go on renewing its keys.
    await store.close();
    throw error;
  }
}

async function openAt(url: URL, variable: string, settings: Settings, log?: Logger): Promise<BlobStore> {
  const [kind, given] = [url.protocol.slice(0, -1), Object.fromEntries(url.searchParams)];
  if (kind === 'file') return openFolder(fileURLToPath(url));
  if (kind === 's3') return openS3(s3OfUrl(url, variable, settings, process.env), log);
  const { checkOptions, loadPlugins, PluginBlobStore } = await import('@davit/plugins');
  const plugin = (await loadPlugins(settings.plugins)).blobStores.find(({ name }) => name === kind);
  if (!plugin) throw new Error(`No plug-in of DAVIT_PLUGINS has a blob store named "${kind}".`);
  const { options, problems, unknown } = checkOptions(plugin.options, given);
  const complaints = [
    ...Object.entries(problems).map((problem) => problem.join(' ')),
    ...unknown.map((name) => `${name} is unknown`),
  ];
  if (complaints.length > 0)
    throw new Error(`The options of the blob store "${kind}" are not valid: ${complaints.join('; ')}.`);
  return new ObservedBlobStore(new PluginBlobStore(await plugin.open(options)), kind);
}

async function openS3(location: S3Location, log?: Logger): Promise<BlobStore> {
  const store = await S3BlobStore.open({ ...location, log });
  // The start does not wait for advice.
  void store
    .warnings()
    .then((warnings) => warnings.forEach((warning) => log?.warn(warning, { bucket: location.bucket })));
  return new ObservedBlobStore(store, 'S3');
}

async function openFolder(path: string): Promise<BlobStore> {
  return new ObservedBlobStore(await FolderBlobStore.open(path), 'folder');
}
