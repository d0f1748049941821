import { BlobStore } from '@davit/blob-store';
import { Bus } from '@davit/bus';
import { ContentStore, External, RemoteKeys } from '@davit/content';
import { Logger } from '@davit/telemetry';
import { Module } from '@nestjs/common';
import { ContentReceiver } from './content-receiver.js';

@Module({
  providers: [
    ContentReceiver,
    External,
    {
      provide: ContentStore,
      inject: [BlobStore, Bus, Logger],
      useFactory: (blobs: BlobStore, bus: Bus, log: Logger) =>
        new ContentStore(blobs, new RemoteKeys(bus), log),
    },
  ],
  exports: [ContentReceiver, ContentStore, External],
})
export class ContentModule {}
