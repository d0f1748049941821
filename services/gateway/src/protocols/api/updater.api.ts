import { setTimeout as sleep } from 'node:timers/promises';
import {
  type ApiRun,
  linkedRunSchema,
  maintenanceSchema,
  newRunSchema,
  runSchema,
  updaterSchema,
} from '@davit/api';
import { BlobStore } from '@davit/blob-store';
import { Bus, type Client } from '@davit/bus';
import { MetadataService, UpdaterService } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Controller } from '@nestjs/common';
import { v7 } from 'uuid';
import type { z } from 'zod';
import { audit } from '../../base/identity/audit.js';
import { Instance, INSTANCE_POLL_MS } from '../../base/instance/instance.js';
import { Answer } from '../../http/exchange/answer.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const STATE = operation({
  method: 'GET',
  path: '/updater',
  summary: 'The schema, the backups, a newer release, and the latest runs with their logs',
  access: 'admin',
  gives: updaterSchema,
});
const START_RUN = operation({
  method: 'POST',
  path: '/updater/runs',
  summary: 'Start a backup or a check',
  access: 'admin',
  body: newRunSchema,
  status: 202,
  gives: linkedRunSchema,
});
const READ_RUN = operation({
  method: 'GET',
  path: '/updater/runs/{id}',
  summary: 'Read a run',
  access: 'admin',
  gives: linkedRunSchema,
});
const DOWNLOAD = operation({
  method: 'GET',
  path: '/updater/runs/{id}/content',
  summary: 'Download the backup that a run wrote',
  access: 'admin',
  gives: 'bytes',
});
const READ_MAINTENANCE = operation({
  method: 'GET',
  path: '/maintenance',
  summary: 'Whether clients are paused',
  access: 'admin',
  gives: maintenanceSchema,
});
const SET_MAINTENANCE = operation({
  ...READ_MAINTENANCE,
  method: 'PUT',
  summary: 'Pause clients, or let them go on',
  body: maintenanceSchema,
});

@Controller()
export class UpdaterApi {
  private readonly updater: Client<typeof UpdaterService>;

  constructor(
    private readonly bus: Bus,
    private readonly blobs: BlobStore,
    private readonly instance: Instance,
    private readonly log: Logger,
  ) {
    this.updater = bus.client(UpdaterService);
  }

  @Serves(STATE)
  async state({ links }: ApiRequest<typeof STATE>): Promise<Answer> {
    const state = updaterSchema.parse(JSON.parse((await this.updater.getState({})).json));
    return hal(200, { ...state, _links: { self: links.to('updater'), runs: links.to('updater', 'runs') } });
  }

  @Serves(START_RUN)
  async start({ exchange, links, body }: ApiRequest<typeof START_RUN>): Promise<Answer> {
    const id = v7();
    await this.updater.startRun({ id, ...body });
    audit(this.log, exchange.identity, `${body.kind}-started`, { run: id, repair: body.repair });
    return hal(202, linked(links, await this.run(id)));
  }

  @Serves(READ_RUN)
  async read({ links, param }: ApiRequest<typeof READ_RUN>): Promise<Answer> {
    return hal(200, linked(links, await this.run(param('id'))));
  }

  @Serves(DOWNLOAD)
  async download({ exchange, param }: ApiRequest<typeof DOWNLOAD>): Promise<Answer> {
    const { kind, backup } = await this.run(param('id'));
    if (!backup || kind === 'restore') throw new DavitError('not-found', 'This run has written no backup.');
    audit(this.log, exchange.identity, 'backup-downloaded', { backup: backup.name });
    const bytes = await this.blobs.get(backup.name, { start: 0, end: backup.size });
    return new Answer(
      200,
      { 'Content-Type': 'application/octet-stream', 'Content-Length': backup.size },
      bytes,
    );
  }

  @Serves(READ_MAINTENANCE)
  maintenance({ links }: ApiRequest<typeof READ_MAINTENANCE>): Answer {
    return hal(200, { enabled: this.instance.inMaintenance, _links: { self: links.to('maintenance') } });
  }

  /** Answers when every replica has heard. */
  @Serves(SET_MAINTENANCE)
  async setMaintenance({
    exchange,
    links,
    body: { enabled },
  }: ApiRequest<typeof SET_MAINTENANCE>): Promise<Answer> {
    await this.bus.client(MetadataService).setMaintenance({ enabled });
    audit(this.log, exchange.identity, enabled ? 'maintenance-entered' : 'maintenance-left', {});
    await sleep(2 * INSTANCE_POLL_MS);
    return hal(200, { enabled, _links: { self: links.to('maintenance') } });
  }

  private async run(id: string): Promise<ApiRun> {
    return runSchema.parse(JSON.parse((await this.updater.getRun({ id })).json));
  }
}

function linked(links: Links, run: ApiRun): z.output<typeof linkedRunSchema> {
  const self = ['updater', 'runs', run.id];
  return { ...run, _links: { self: links.to(...self), content: run.backup && links.to(...self, 'content') } };
}
