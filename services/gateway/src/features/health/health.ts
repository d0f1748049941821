import { type ApiUpdater, updaterSchema } from '@davit/api';
import { Bus } from '@davit/bus';
import {
  AccountsService,
  BrowseService,
  EncryptionService,
  MountsService,
  PreviewsService,
  ScannerService,
  UpdaterService,
} from '@davit/contracts';
import { Injectable } from '@nestjs/common';
import { Instance } from '../../base/instance/instance.js';

/** What a service that is down would have told is absent. */
export interface HealthReport extends Pick<Partial<ApiUpdater>, 'maintenance' | 'newerRelease'> {
  /** Why the database cannot be served from. */
  readonly problem: string | undefined;
  readonly services: Record<string, 'up' | 'down'>;
  readonly users: number | undefined;
  readonly groups: number | undefined;
  readonly usedBytes: number | undefined;
}

/** Asks every service whether it answers. */
@Injectable()
export class Health {
  constructor(
    private readonly bus: Bus,
    private readonly instance: Instance,
  ) {}

  async check(onFailure: (error: unknown) => unknown): Promise<HealthReport> {
    const unlessDown = <T>(call: Promise<T>): Promise<T | undefined> =>
      call.catch((error: unknown) => void onFailure(error));
    const [accounts, metadata, encryption, mounts, scanner, previews, updater] = await Promise.all([
      unlessDown(this.bus.client(AccountsService).countAccounts({})),
      unlessDown(this.bus.client(BrowseService).getTotals({})),
      unlessDown(this.bus.client(EncryptionService).getConversion({})),
      unlessDown(this.bus.client(MountsService).listBackends({})),
      unlessDown(this.bus.client(ScannerService).ping({})),
      unlessDown(this.bus.client(PreviewsService).getStatus({})),
      unlessDown(this.bus.client(UpdaterService).getState({})),
    ]);
    const services = Object.entries({
      gateway: true,
      accounts,
      metadata,
      encryption,
      mounts,
      scanner,
      previews,
      updater,
    }).map(([name, answer]) => [name, answer ? 'up' : 'down'] as const);
    const { maintenance, newerRelease } = updater ? updaterSchema.parse(JSON.parse(updater.json)) : {};
    return {
      maintenance,
      problem: this.instance.trouble?.problem,
      newerRelease,
      services: Object.fromEntries(services),
      users: accounts?.users,
      groups: accounts?.groups,
      usedBytes: metadata?.bytes,
    };
  }
}
