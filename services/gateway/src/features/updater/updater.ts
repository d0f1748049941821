import { setTimeout as sleep } from 'node:timers/promises';
import { type ApiRun, type ApiUpdater, type newRunSchema, runSchema, updaterSchema } from '@davit/api';
import { BlobStore } from '@davit/blob-store';
import { Bus, type Client } from '@davit/bus';
import { MetadataService, UpdaterService } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Injectable } from '@nestjs/common';
import { v7 } from 'uuid';
import type { z } from 'zod';
import { audit } from '../../base/identity/audit.js';
import type { Identity } from '../../base/identity/identity.js';
import { INSTANCE_POLL_MS } from '../../base/instance/instance.js';

/** Backups, checks and maintenance mode. Routes keep it to administrators. */
@Injectable()
export class Updater {
  private readonly updater: Client<typeof UpdaterService>;

  constructor(
    private readonly bus: Bus,
    private readonly blobs: BlobStore,
    private readonly log: Logger,
  ) {
    this.updater = bus.client(UpdaterService);
  }

  async state(): Promise<ApiUpdater> {
    return updaterSchema.parse(JSON.parse((await this.updater.getState({})).json));
  }

  async run(id: string): Promise<ApiRun> {
    return runSchema.parse(JSON.parse((await this.updater.getRun({ id })).json));
  }

  async start(actor: Identity, wish: z.output<typeof newRunSchema>): Promise<ApiRun> {
    const id = v7();
    await this.updater.startRun({ id, ...wish });
    audit(this.log, actor, `${wish.kind}-started`, { run: id, repair: wish.repair });
    return this.run(id);
  }

  async openBackup(
    actor: Identity,
    runId: string,
  ): Promise<{ size: number; bytes: AsyncIterable<Uint8Array> }> {
    const { kind, backup } = await this.run(runId);
    if (!backup || kind === 'restore') throw new DavitError('not-found', 'This run has written no backup.');
    audit(this.log, actor, 'backup-downloaded', { backup: backup.name });
    return { size: backup.size, bytes: await this.blobs.get(backup.name, { start: 0, end: backup.size }) };
  }

  /** Resolves when every replica has heard. */
  async setMaintenance(actor: Identity, enabled: boolean): Promise<void> {
    await this.bus.client(MetadataService).setMaintenance({ enabled });
    audit(this.log, actor, enabled ? 'maintenance-entered' : 'maintenance-left', {});
    await sleep(2 * INSTANCE_POLL_MS);
  }
}
