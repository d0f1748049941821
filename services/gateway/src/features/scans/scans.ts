import { Bus, type Client } from '@davit/bus';
import {
  callerOf,
  type GetScanProgressResponse,
  MountsService,
  required,
  ScansService,
} from '@davit/contracts';
import { parsePath } from '@davit/paths';
import { Logger } from '@davit/telemetry';
import { Injectable } from '@nestjs/common';
import { audit } from '../../base/identity/audit.js';
import type { Identity } from '../../base/identity/identity.js';
import { Provisioning } from '../provisioning/provisioning.js';

export interface ScanWish {
  /** Without one, all external storage is scanned. */
  readonly userId: string | undefined;
  readonly path: string;
  readonly shallow: boolean | undefined;
  readonly unscanned: boolean | undefined;
}

/** The counts only grow, so a scan is known by its storages and by the counts when it began. */
export interface ScanRef {
  /** Empty for all. */
  readonly storageIds: number[];
  /** Folders, entries and changes. */
  readonly since: number[];
}

@Injectable()
export class Scans {
  private readonly scans: Client<typeof ScansService>;

  constructor(
    private readonly bus: Bus,
    private readonly provisioning: Provisioning,
    private readonly log: Logger,
  ) {
    this.scans = bus.client(ScansService);
  }

  async start(actor: Identity, { userId, path, shallow, unscanned }: ScanWish): Promise<ScanRef> {
    const user = userId === undefined ? undefined : await this.provisioning.getUser(actor.user, userId);
    if (!user) await this.createStoragesOfUsers();
    const before = await this.scans.getScanProgress({});
    const { storageIds } = await this.scans.requestScan({
      caller: user && callerOf(user),
      path: parsePath(path),
      shallow,
      unscanned,
    });
    audit(this.log, actor, 'scan-started', { user: user?.id, path });
    // No storage has the id 0, and an empty list would mean all.
    const storages = user ? [0, ...storageIds] : [];
    const { folders, entries, changes } = user
      ? await this.scans.getScanProgress({ storageIds: storages })
      : before;
    return { storageIds: storages, since: [folders, entries, changes] };
  }

  async progress({ storageIds, since }: ScanRef): Promise<GetScanProgressResponse> {
    const now = await this.scans.getScanProgress({ storageIds });
    const [folders = 0, entries = 0, changes = 0] = since;
    return {
      ...now,
      folders: now.folders - folders,
      entries: now.entries - entries,
      changes: now.changes - changes,
    };
  }

  /** A mount with `$user` has a storage for each user, which comes into being with the user's first request. */
  private async createStoragesOfUsers(): Promise<void> {
    const { mounts } = await this.bus.client(MountsService).listMounts({});
    if (!mounts.some(({ options }) => Object.values(options).some((value) => value.includes('$user'))))
      return;
    for (
      let users, after = '';
      (users = await this.provisioning.listUsers({ after, limit: 100 })).length > 0;
      after = required(users.at(-1)).id
    ) {
      await Promise.all(users.map((user) => this.provisioning.bytesUsedBy(user)));
    }
  }
}
