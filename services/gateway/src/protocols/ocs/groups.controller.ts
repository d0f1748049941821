import { Delete, Get, Param, Post } from '@nestjs/common';
import { z } from 'zod';
import { AdminOnly } from '../auth/access.js';
import type { Answer } from '../http/answer.js';
import { Exchange, Http } from '../http/exchange.js';
import { ocsSuccess } from '../ocs/envelope.js';
import { OcsController } from '../ocs/ocs-controller.js';
import { withCodes } from '../ocs/ocs-failures.js';
import { readParameters } from '../ocs/parameters.js';
import { pageParameters } from './page.js';
import { Provisioning } from './provisioning.js';

const newGroup = z.object({ groupid: z.string() });

@OcsController('cloud/groups')
@AdminOnly()
export class GroupsController {
  constructor(private readonly provisioning: Provisioning) {}

  @Get()
  async list(@Http() exchange: Exchange): Promise<Answer> {
    const page = await readParameters(exchange, pageParameters);
    return ocsSuccess(exchange, { groups: await this.provisioning.listGroups(page) });
  }

  @Post()
  async create(@Http() exchange: Exchange): Promise<Answer> {
    const { groupid } = await readParameters(exchange, newGroup);
    await this.provisioning.createGroup(exchange.identity, groupid);
    return ocsSuccess(exchange);
  }

  @Get([':id', ':id/users'])
  async members(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    const page = await readParameters(exchange, pageParameters);
    await this.provisioning.getGroup(id);
    return ocsSuccess(exchange, {
      users: (await this.provisioning.listUsers(page, id)).map((user) => user.id),
    });
  }

  @Get(':id/subadmins')
  async administrators(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    await this.provisioning.getGroup(id);
    return ocsSuccess(exchange, []);
  }

  @Delete(':id')
  async remove(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    await withCodes(
      { 'not-found': 101, 'last-admin': 102 },
      this.provisioning.deleteGroup(exchange.identity, id),
    );
    return ocsSuccess(exchange);
  }
}
