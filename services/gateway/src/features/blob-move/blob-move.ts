import { Bus, type Client } from '@davit/bus';
import { BlobsService, type MoveBlobsResponse } from '@davit/contracts';
import { Logger } from '@davit/telemetry';
import { Injectable } from '@nestjs/common';
import { audit } from '../../base/identity/audit.js';
import type { Identity } from '../../base/identity/identity.js';

/** The move from the previous blob store to the present one. */
@Injectable()
export class BlobMove {
  private readonly blobs: Client<typeof BlobsService>;

  constructor(
    bus: Bus,
    private readonly log: Logger,
  ) {
    this.blobs = bus.client(BlobsService);
  }

  progress(): Promise<MoveBlobsResponse> {
    return this.blobs.moveBlobs({ start: false });
  }

  async start(actor: Identity): Promise<MoveBlobsResponse> {
    const progress = await this.blobs.moveBlobs({ start: true });
    audit(this.log, actor, 'blob-move-started', {});
    return progress;
  }
}
