import { type BlobStore, requireMarker } from '@davit/blob-store';
import { Bus, type RunningService } from '@davit/bus';
import { Cache } from '@davit/cache';
import { type Settings, SETTINGS } from '@davit/config';
import { ContentStore, RemoteKeys } from '@davit/content';
import { MetadataService } from '@davit/contracts';
import { Database, requireCurrentSchema } from '@davit/database';
import { BUILT_IN_BACKENDS } from '@davit/drivers';
import { waitFor } from '@davit/jobs';
import { loadPlugins } from '@davit/plugins';
import { Logger } from '@davit/telemetry';
import { Module } from '@nestjs/common';
import { Connections } from './connections/connections.js';
import { Logins } from './connections/logins.js';
import { Trials } from './connections/trials.js';
import { Backends } from './definitions/backends.js';
import { Definitions } from './definitions/definitions.js';
import { MountsController } from './definitions/mounts.controller.js';
import { Registration } from './definitions/registration.js';
import { Rules } from './definitions/rules.js';
import { BackendsController } from './operations/backends.controller.js';
import { Operations } from './operations/operations.js';
import { Reads } from './operations/reads.js';
import { Tickets } from './operations/tickets.js';
import { Transfers } from './operations/transfers.js';
import { Watchers } from './watching/watchers.js';

export interface MountsParts {
  readonly settings: Settings;
  readonly bus: Bus;
  readonly database: Database;
  readonly blobs: BlobStore;
  readonly cache: Cache;
  readonly log: Logger;
}

@Module({
  controllers: [MountsController, BackendsController],
  providers: [
    Definitions,
    Registration,
    Rules,
    Logins,
    Connections,
    Trials,
    Operations,
    Transfers,
    Reads,
    Tickets,
    Watchers,
  ],
})
class MountsModule {}

export async function startMounts({
  settings,
  bus,
  database,
  blobs,
  cache,
  log,
}: MountsParts): Promise<RunningService> {
  const { backends } = await loadPlugins(settings.plugins, BUILT_IN_BACKENDS);
  await waitFor('the database', log, () => requireCurrentSchema(database));
  const { id } = await waitFor('the metadata service', log, () =>
    bus.client(MetadataService).getInstance({}),
  );
  await waitFor('the blob store', log, () => requireMarker(blobs, id));
  const keys = new RemoteKeys(bus);
  return bus.serve({
    module: MountsModule,
    providers: [
      { provide: SETTINGS, useValue: settings },
      { provide: Bus, useValue: bus },
      { provide: Database, useValue: database },
      { provide: Cache, useValue: cache },
      { provide: Logger, useValue: log },
      { provide: Backends, useValue: new Backends(backends) },
      { provide: RemoteKeys, useValue: keys },
      { provide: ContentStore, useValue: new ContentStore(blobs, keys, log) },
    ],
  });
}
