import { BlobStore } from '@davit/blob-store';
import { Bus } from '@davit/bus';
import { Cache } from '@davit/cache';
import { type Settings, SETTINGS } from '@davit/config';
import { Logger } from '@davit/telemetry';
import { type DynamicModule, Global, Module } from '@nestjs/common';

export interface GatewayParts {
  readonly settings: Settings;
  readonly bus: Bus;
  readonly blobs: BlobStore;
  readonly cache: Cache;
  readonly log: Logger;
}

/** What the gateway is handed when it starts. Only these are global: a feature is always imported by name. */
@Global()
@Module({})
export class PartsModule {
  static using({ settings, bus, blobs, cache, log }: GatewayParts): DynamicModule {
    const providers = [
      { provide: SETTINGS, useValue: settings },
      { provide: Bus, useValue: bus },
      { provide: Cache, useValue: cache },
      { provide: BlobStore, useValue: blobs },
      { provide: Logger, useValue: log },
    ];
    return { module: PartsModule, providers, exports: providers };
  }
}
