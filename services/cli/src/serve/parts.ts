import type { BlobStore } from '@davit/blob-store';
import type { Bus } from '@davit/bus';
import type { Cache } from '@davit/cache';
import type { Settings } from '@davit/config';
import type { Database } from '@davit/database';
import { waitFor } from '@davit/jobs';
import { superviseLocalPostgres } from '@davit/local-postgres';
import type { Logger } from '@davit/telemetry';
import { checkStoreFolder, explainDataFolder, prepareDataFolder } from './data-folder.js';
import type { Lifetime } from './lifetime.js';
import { SERVICE_NAMES, type ServiceName } from './service-names.js';

/** The only code that knows which bus, database, blob store and cache are in use. Each is opened on first need. */
export class Parts {
  readonly bus = once(() => this.opened(this.openBus()));
  readonly database = once(() => this.opened(this.openDatabase()));
  readonly blobs = once(() => this.opened(this.openBlobs()));
  readonly cache = once(() => this.opened(this.openCache()));
  embeddedDatabaseUrl: string | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly lifetime: Lifetime,
    private readonly log: Logger,
    private readonly services: ReadonlySet<ServiceName>,
    /** A server waits for what it needs, and a command fails. */
    private readonly patient = true,
  ) {}

  /** Every service runs in this process. */
  get embedded(): boolean {
    return this.services.size === SERVICE_NAMES.length;
  }

  private async opened<T extends { close(): Promise<void> }>(opening: Promise<T>): Promise<T> {
    const part = await opening;
    this.lifetime.onStop(() => part.close());
    return part;
  }

  private async openBus(): Promise<Bus> {
    const { InProcessBus, NatsBus } = await import('@davit/bus');
    const { natsUrl } = this.settings;
    return natsUrl ? NatsBus.connect(natsUrl, this.log) : new InProcessBus(this.log);
  }

  private async openDatabase(): Promise<Database> {
    const { databaseUrl, databaseConnections } = this.settings;
    const [url, { Database }] = await Promise.all([
      databaseUrl ?? this.startPostgres(),
      import('@davit/database'),
    ]);
    // The restore of an earlier release tells by the name whether anything but an updater is connected.
    const name = [...this.services].join() === 'updater' ? 'davit-updater' : 'davit';
    return Database.open(url, databaseConnections, this.log, name);
  }

  private async startPostgres(): Promise<string> {
    await prepareDataFolder(this.settings, 'postgres');
    const postgres = await superviseLocalPostgres(
      {
        dataDir: this.settings.dataDir,
        maxConnections: this.settings.databaseConnections + 20,
        onLog: (line) => this.log.debug('PostgreSQL says', { line }),
      },
      {
        onTrouble: (because) =>
          this.log.error('The embedded PostgreSQL has ended, and is started again', { because }),
        onLost: (error) => this.lifetime.fail(error),
      },
    ).catch(explainDataFolder(this.settings));
    this.lifetime.onStop(() => postgres.stop());
    return (this.embeddedDatabaseUrl = postgres.url);
  }

  private async openBlobs(): Promise<BlobStore> {
    const { openBlobStore } = await import('./blob-stores.js');
    if (this.patient && !this.settings.blobStore && !this.settings.s3Url)
      await checkStoreFolder(this.settings);
    const open = (): Promise<BlobStore> => openBlobStore(this.settings, this.log);
    return this.patient ? waitFor('the blob store', this.log, open) : open();
  }

  private async openCache(): Promise<Cache> {
    const { MemoryCache, RedisCache } = await import('@davit/cache');
    const { redisUrl } = this.settings;
    return redisUrl ? new RedisCache(redisUrl, this.log) : new MemoryCache();
  }
}

function once<T>(open: () => Promise<T>): () => Promise<T> {
  let opening: Promise<T> | undefined;
  return () => (opening ??= open());
}
