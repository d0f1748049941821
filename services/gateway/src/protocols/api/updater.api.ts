import { type ApiRun, linkedRunSchema, maintenanceSchema, newRunSchema, updaterSchema } from '@davit/api';
import { Controller } from '@nestjs/common';
import type { z } from 'zod';
import { Instance } from '../../base/instance/instance.js';
import { Updater } from '../../features/updater/updater.js';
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
  constructor(
    private readonly updater: Updater,
    private readonly instance: Instance,
  ) {}

  @Serves(STATE)
  async state({ links }: ApiRequest<typeof STATE>): Promise<Answer> {
    const state = await this.updater.state();
    return hal(200, { ...state, _links: { self: links.to('updater'), runs: links.to('updater', 'runs') } });
  }

  @Serves(START_RUN)
  async start({ exchange, links, body }: ApiRequest<typeof START_RUN>): Promise<Answer> {
    return hal(202, linked(links, await this.updater.start(exchange.identity, body)));
  }

  @Serves(READ_RUN)
  async read({ links, param }: ApiRequest<typeof READ_RUN>): Promise<Answer> {
    return hal(200, linked(links, await this.updater.run(param('id'))));
  }

  @Serves(DOWNLOAD)
  async download({ exchange, param }: ApiRequest<typeof DOWNLOAD>): Promise<Answer> {
    const { size, bytes } = await this.updater.openBackup(exchange.identity, param('id'));
    return new Answer(200, { 'Content-Type': 'application/octet-stream', 'Content-Length': size }, bytes);
  }

  @Serves(READ_MAINTENANCE)
  maintenance({ links }: ApiRequest<typeof READ_MAINTENANCE>): Answer {
    return hal(200, { enabled: this.instance.inMaintenance, _links: { self: links.to('maintenance') } });
  }

  @Serves(SET_MAINTENANCE)
  async setMaintenance({
    exchange,
    links,
    body: { enabled },
  }: ApiRequest<typeof SET_MAINTENANCE>): Promise<Answer> {
    await this.updater.setMaintenance(exchange.identity, enabled);
    return hal(200, { enabled, _links: { self: links.to('maintenance') } });
  }
}

function linked(links: Links, run: ApiRun): z.output<typeof linkedRunSchema> {
  const self = ['updater', 'runs', run.id];
  return { ...run, _links: { self: links.to(...self), content: run.backup && links.to(...self, 'content') } };
}
