import type { Bus } from '@davit/bus';
import type { Cache } from '@davit/cache';
import type { Settings } from '@davit/config';
import { MetadataService, required } from '@davit/contracts';
import { waitFor } from '@davit/jobs';
import type { Keeper } from '@davit/metadata';
import type { Logger } from '@davit/telemetry';
import type { Parts } from './parts.js';
import type { ServiceName } from './service-names.js';

export interface Started {
  readonly port?: number;
  readonly createdFirstUser?: boolean;
  stop?(): Promise<void>;
  /** Stops without finishing what is in flight. */
  abort?(): Promise<void>;
}

export interface EraFacts {
  readonly era: string;
  /** Fires when the service is to be replaced. */
  readonly ended: AbortSignal;
  readonly keeper: Keeper | undefined;
  readonly isPaused: () => boolean;
}

/** The parts as a service has them for one era. */
export interface ServiceParts extends EraFacts, Pick<Parts, 'database' | 'blobs' | 'embedded'> {
  readonly bus: () => Promise<Bus>;
  readonly cache: () => Promise<Cache>;
}

export function partsForEra(parts: Parts, facts: EraFacts, log: Logger): ServiceParts {
  const { era, ended } = facts;
  return {
    ...facts,
    embedded: parts.embedded,
    database: parts.database,
    blobs: parts.blobs,
    bus: async () => new (await import('./era-parts.js')).EraBus(await parts.bus(), era, ended, log),
    cache: async () => (await import('./era-parts.js')).cacheOfEra(await parts.cache(), era),
  };
}

type Start = (parts: ServiceParts, settings: Settings, log: Logger) => Promise<Started>;

/** Each service is loaded only by a process that runs it. */
export const START: Record<ServiceName, Start> = {
  async updater(parts, settings, log) {
    const [{ startUpdater }, database] = await Promise.all([import('@davit/updater'), parts.database()]);
    return startUpdater(
      { settings, database, blobs: parts.blobs, log },
      parts.bus,
      parts.embedded,
      parts.isPaused,
    );
  },

  async metadata(parts, settings, log) {
    const { serveEra } = await import('@davit/metadata');
    return serveEra(
      {
        settings,
        log,
        database: await parts.database(),
        blobs: await parts.blobs(),
        bus: await parts.bus(),
      },
      required(parts.keeper),
      parts.era,
    );
  },

  async accounts(parts, settings, log) {
    const { startAccounts } = await import('@davit/accounts');
    return startAccounts({
      settings,
      log,
      database: await parts.database(),
      cache: await parts.cache(),
      bus: await parts.bus(),
    });
  },

  async encryption(parts, settings, log) {
    const { startEncryption } = await import('@davit/encryption');
    return startEncryption({
      settings,
      log,
      embedded: parts.embedded,
      database: await parts.database(),
      blobs: await parts.blobs(),
      bus: await parts.bus(),
    });
  },

  async mounts(parts, settings, log) {
    const { startMounts } = await import('@davit/mounts');
    return startMounts({
      settings,
      log,
      database: await parts.database(),
      blobs: await parts.blobs(),
      cache: await parts.cache(),
      bus: await parts.bus(),
    });
  },

  async scanner(parts, _settings, log) {
    const { startScanner } = await import('@davit/scanner');
    return startScanner({ log, bus: await parts.bus() });
  },

  async previews(parts, settings, log) {
    const { startPreviews } = await import('@davit/previews');
    return startPreviews({ settings, log, blobs: await parts.blobs(), bus: await parts.bus() });
  },

  async gateway(parts, settings, log) {
    const { startGateway } = await import('@davit/gateway');
    const { requireMarker } = await import('@davit/blob-store');
    const [blobs, cache, bus] = [await parts.blobs(), await parts.cache(), await parts.bus()];

    // A gateway with the wrong store would acknowledge files that no other replica can read.
    const { id } = await waitFor('the metadata service', log, () =>
      bus.client(MetadataService).getInstance({}),
    );
    await waitFor('the blob store', log, () => requireMarker(blobs, id));
    return startGateway({ settings, log, blobs, cache, bus });
  },
};
