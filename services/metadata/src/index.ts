import { BlobStore } from '@davit/blob-store';
import { Bus, type RunningService } from '@davit/bus';
import { type Settings, SETTINGS } from '@davit/config';
import { eraOf } from '@davit/contracts';
import { Database, requireCurrentSchema } from '@davit/database';
import { DavitError } from '@davit/errors';
import { PeriodicJob, waitFor } from '@davit/jobs';
import { NameValidator } from '@davit/paths';
import { Logger } from '@davit/telemetry';
import { Module } from '@nestjs/common';
import { BlobMover } from './features/blobs/blob-mover.js';
import { BlobsController } from './features/blobs/blobs.controller.js';
import { Cleanup } from './features/cleanup/cleanup.js';
import { ExternalController } from './features/external/external.controller.js';
import { FilesController } from './features/files/files.controller.js';
import { HistoryController } from './features/history/history.controller.js';
import { Thinning } from './features/history/thinning.js';
import { Era } from './instance/era.js';
import { Keeper } from './instance/keeper.js';
import { JournalRelay } from './writing/journal-relay.js';
import { LocksController } from './features/locks/locks.controller.js';
import { PreviewsController } from './features/previews/previews.controller.js';
import { BrowseController } from './features/reading/browse.controller.js';
import { Reader } from './features/reading/reader.js';
import { ReadingController } from './features/reading/reading.controller.js';
import { ScansController } from './features/scans/scans.controller.js';
import { SearchController } from './features/search/search.controller.js';
import { SharesController } from './features/shares/shares.controller.js';
import { Shares } from './features/shares/shares.js';
import { UploadsController } from './features/uploads/uploads.controller.js';
import { Uploads } from './features/uploads/uploads.js';
import { Changes } from './views/changes.js';
import { Owners } from './views/owners.js';
import { ViewEvents } from './views/view-events.js';
import { Views } from './views/views.js';
import { Retention } from './writing/retention.js';
import { Writer } from './writing/writer.js';

export { Keeper };

const LOOK_EVERY_MS = 450;

export interface MetadataParts {
  readonly settings: Settings;
  readonly bus: Bus;
  readonly database: Database;
  readonly blobs: BlobStore;
  readonly log: Logger;
}

@Module({
  controllers: [
    BlobsController,
    ExternalController,
    ScansController,
    ReadingController,
    BrowseController,
    FilesController,
    LocksController,
    UploadsController,
    SharesController,
    HistoryController,
    SearchController,
    PreviewsController,
  ],
  providers: [
    Owners,
    Retention,
    Thinning,
    Shares,
    BlobMover,
    Views,
    ViewEvents,
    Changes,
    Reader,
    Writer,
    Uploads,
    JournalRelay,
    Cleanup,
  ],
})
class MetadataModule {}

/** For the era that the database is in now, with a keeper of its own. */
export async function startMetadata(parts: MetadataParts): Promise<RunningService> {
  const keeper = new Keeper(parts);
  const era = await waitFor('the database', parts.log, async () => {
    const standing = await keeper.look();
    if (standing.state !== 'serving') throw new DavitError('unavailable', standing.problem);
    return eraOf(standing);
  });
  const service = await serveEra(parts, keeper, era);
  const looking = new PeriodicJob('look-at-database', LOOK_EVERY_MS, parts.log, () => keeper.look());
  return {
    async stop() {
      await service.stop();
      await looking.stop();
      await keeper.stop();
    },
  };
}

/** The caller keeps `keeper` looking, and starts the service anew for each era. */
export async function serveEra(
  { settings, bus, database, blobs, log }: MetadataParts,
  keeper: Keeper,
  era: string,
): Promise<RunningService> {
  await waitFor('the database', log, () => requireCurrentSchema(database));
  return bus.serve({
    module: MetadataModule,
    providers: [
      { provide: Era, useValue: new Era(era, keeper.witness) },
      { provide: SETTINGS, useValue: settings },
      { provide: Bus, useValue: bus },
      { provide: Database, useValue: database },
      { provide: BlobStore, useValue: blobs },
      { provide: Logger, useValue: log },
      { provide: NameValidator, useValue: new NameValidator(settings.deniedNames) },
    ],
  });
}
