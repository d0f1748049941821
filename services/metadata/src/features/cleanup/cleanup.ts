import { BlobStore, type StoredBlob } from '@davit/blob-store';
import { type Settings, SETTINGS } from '@davit/config';
import { Database } from '@davit/database';
import { PeriodicJob } from '@davit/jobs';
import { Logger } from '@davit/telemetry';
import { Inject, Injectable, type OnApplicationBootstrap, type OnApplicationShutdown } from '@nestjs/common';
import { validate as isUuid, v7 } from 'uuid';
import { FORGET_EXTERNAL, TAKE_UNMOUNTED } from '../external/storages.sql.js';
import { Thinning } from '../history/thinning.js';
import { closeStorage } from '../../edits/close-storage.js';
import { DROP_SOURCELESS_PREVIEWS } from '../previews/previews.controller.js';
import { Shares } from '../shares/shares.js';
import { DISCARD_UPLOADS } from '../uploads/uploads.sql.js';
import { SYSTEM, Writer } from '../../writing/writer.js';
import * as sql from './cleanup.sql.js';
import { collectBlobs } from './collect-blobs.js';

const STEP = 1000;
/** Far beyond the deadline of any change, so that none can come again after its answer is forgotten. */
const KEEP_OUTCOMES_MS = 3_600_000;
/** No single request is expected to send its body for longer than this. */
const LONGEST_WRITE_MS = 7 * 86_400_000;

/** The background work. Each step is small, safe to cut short, and safe to run on every replica at once. */
@Injectable()
export class Cleanup implements OnApplicationBootstrap, OnApplicationShutdown {
  private jobs: PeriodicJob[] = [];

  constructor(
    private readonly database: Database,
    private readonly blobs: BlobStore,
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly writer: Writer,
    private readonly thinning: Thinning,
    private readonly shares: Shares,
    private readonly log: Logger,
  ) {}

  onApplicationBootstrap(): void {
    const { database, settings } = this;
    // Each returns how much it did, and runs until that is nothing.
    const steps: Record<string, (stopping: AbortSignal) => Promise<number>> = {
      'purge-nodes': () => this.purgeDetached(),
      'release-contents': async () => (await database.one(sql.DROP_RELEASED_CONTENTS, STEP)).count,
      'expire-uploads': () => this.expireUploads(),
      'expire-records': async () =>
        (await database.run(sql.DROP_EXPIRED_LOCKS, STEP)) +
        (await database.run(sql.DROP_OUTCOMES, v7({ msecs: Date.now() - KEEP_OUTCOMES_MS }), STEP)) +
        (await database.run(sql.DROP_JOURNAL_ENTRIES, settings.journalRetention, STEP)),
      'thin-history': () => this.thinning.thin(STEP),
      'drop-previews': () => database.run(DROP_SOURCELESS_PREVIEWS, STEP),
      'review-shares': (stopping) => this.shares.review(stopping).then(() => 0),
      'free-unmounted': () => this.freeUnmounted(),
      'collect-blobs': (stopping) =>
        collectBlobs(database, this.blobs, settings.blobGracePeriod, stopping).then(() => 0),
      'sweep-blobs': (stopping) => this.sweepBlobs(stopping),
    };
    this.jobs = Object.entries(steps).map(
      ([name, step]) =>
        new PeriodicJob(name, settings.cleanupInterval, this.log, async (stopping) => {
          while (!stopping.aborted && (await step(stopping)) > 0);
        }),
    );
  }

  async onApplicationShutdown(): Promise<void> {
    await Promise.all(this.jobs.map((job) => job.stop()));
  }

  private purgeDetached(): Promise<number> {
    return this.database.transaction(async (transaction) => {
      const ids = (await transaction.all(sql.TAKE_DETACHED, STEP)).map(({ id }) => id);
      if (ids.length === 0) return 0;
      await transaction.run(sql.PURGE_CHILDREN, ids, STEP);
      await transaction.run(sql.PURGE_CHILDLESS, ids);
      return ids.length;
    });
  }

  private async freeUnmounted(): Promise<number> {
    const unmounted = await this.database.all(TAKE_UNMOUNTED);
    for (const { storageId } of unmounted) {
      await this.writer.run(storageId, SYSTEM, (transaction) =>
        closeStorage(transaction).then(() => transaction.write(FORGET_EXTERNAL, storageId)),
      );
    }
    return unmounted.length;
  }

  private expireUploads(): Promise<number> {
    return this.database.transaction(async (transaction) => {
      const ids = (await transaction.all(sql.TAKE_EXPIRED_UPLOADS, STEP)).map(({ id }) => id);
      return transaction.run(DISCARD_UPLOADS, ids);
    });
  }

  /** Once a day, puts the blobs of uploads that never committed on record, which starts their grace period. */
  private async sweepBlobs(stopping: AbortSignal): Promise<number> {
    if ((await this.database.run(sql.TAKE_SWEEP)) === 0) return 0;
    const found: StoredBlob[] = [];
    const record = (blobs: StoredBlob[]): Promise<number> =>
      this.database.run(
        sql.RECORD_STRAY_BLOBS,
        blobs.map(({ key }) => key),
        blobs.map(({ size }) => size),
      );

    let strays = 0;
    for await (const blob of this.blobs.list()) {
      if (stopping.aborted) return 0;
      if (isUuid(blob.key)) found.push(blob);
      if (found.length === STEP) strays += await record(found.splice(0));
    }
    strays += await record(found);
    await this.blobs.discardUnfinished(new Date(Date.now() - LONGEST_WRITE_MS));
    return strays;
  }
}
