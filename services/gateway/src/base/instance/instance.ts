import { Bus, type Client } from '@davit/bus';
import { type GetInstanceResponse, MetadataService } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Injectable, type OnApplicationBootstrap, type OnApplicationShutdown } from '@nestjs/common';

export const INSTANCE_POLL_MS = 450;

export type InstanceInfo = Pick<GetInstanceResponse, 'id' | 'dataFingerprint' | 'wantsLogins'>;

/** What is the same for every node. It is polled, so that no request waits for it. */
@Injectable()
export class Instance implements OnApplicationBootstrap, OnApplicationShutdown {
  private readonly metadata: Client<typeof MetadataService>;
  private latest: GetInstanceResponse | undefined;
  private timer: NodeJS.Timeout | undefined;
  private asking = 0;
  private heard = 0;

  constructor(bus: Bus) {
    this.metadata = bus.client(MetadataService);
  }

  /** As last heard, so an outage of the metadata service neither begins nor ends it. */
  get inMaintenance(): boolean {
    return this.latest?.maintenance ?? false;
  }

  /** Why the database cannot be served from, as last heard. */
  get trouble(): Pick<GetInstanceResponse, 'problem' | 'lost'> | undefined {
    return this.latest?.problem ? this.latest : undefined;
  }

  async onApplicationBootstrap(): Promise<void> {
    await this.ask();
    // A question that a frozen replica holds must not keep the next from being asked.
    this.timer = setInterval(
      () => this.asking < 4 && void this.ask().catch(() => undefined),
      INSTANCE_POLL_MS,
    );
  }

  onApplicationShutdown(): void {
    clearInterval(this.timer);
  }

  /**
   * Ask before a write, so that nothing can fail after its commit. After an outage it is read anew: a restore
   * changes the data fingerprint, and clients must hear of that with the restored files.
   */
  async info(): Promise<InstanceInfo> {
    const info =
      this.latest && performance.now() - this.heard < 3 * INSTANCE_POLL_MS ? this.latest : await this.ask();
    if (info.problem) throw new DavitError('unavailable', info.problem, { reason: 'maintenance' });
    return info;
  }

  private async ask(): Promise<GetInstanceResponse> {
    const asked = performance.now();
    this.asking++;
    const answer = await this.metadata.getInstance({}).finally(() => this.asking--);
    if (asked > this.heard) [this.latest, this.heard] = [answer, asked];
    return answer;
  }
}
