import { Delete, Get, Param, Post } from '@nestjs/common';
import { z } from 'zod';
import { Provisioning } from '../../features/provisioning/provisioning.js';
import { AdminOnly } from '../../http/access/access.js';
import type { Answer } from '../../http/exchange/answer.js';
import { Exchange, Http } from '../../http/exchange/exchange.js';
import { ocsSuccess } from './envelope.js';
import { OcsController } from './ocs-controller.js';
import { withCodes } from './ocs-failures.js';
import { pageParameters } from './page.js';
import { readParameters } from './parameters.js';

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
    const users = await this.provisioning.listMembers(id, page);
    return ocsSuccess(exchange, { users: users.map((user) => user.id) });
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
