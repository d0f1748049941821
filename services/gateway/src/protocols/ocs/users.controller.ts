import { parseQuota } from '@davit/api';
import type { User } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Delete, Get, Param, Post, Put } from '@nestjs/common';
import { z } from 'zod';
import { Provisioning, type UserEdit } from '../../features/provisioning/provisioning.js';
import { AdminOnly } from '../../http/access/access.js';
import type { Answer } from '../../http/exchange/answer.js';
import { Exchange, Http } from '../../http/exchange/exchange.js';
import { type OcsData, ocsSuccess } from './envelope.js';
import { OcsController } from './ocs-controller.js';
import { type OcsCodes, OcsRefusal, withCodes } from './ocs-failures.js';
import { pageParameters } from './page.js';
import { readParameters } from './parameters.js';
import { describeQuota } from './quota.js';

const newUser = z.object({
  userid: z.string(),
  password: z.string().optional(),
  displayName: z.string().optional(),
  displayname: z.string().optional(),
  email: z.string().optional(),
  quota: z.string().optional(),
  groups: z.union([z.array(z.string()), z.string().transform((id) => (id ? [id] : []))]).optional(),
});
const oneField = z.object({ key: z.string(), value: z.string() });
const membership = z.object({ groupid: z.string().min(1, 'is empty') });

const NO_PASSWORD = 108;
const MEMBERSHIP_CODES: OcsCodes = { 'unknown-group': 102, 'not-found': 103 };

@OcsController('cloud')
export class UsersController {
  constructor(private readonly provisioning: Provisioning) {}

  @Get('user')
  async self(@Http() exchange: Exchange): Promise<Answer> {
    return ocsSuccess(exchange, await this.describe(exchange.user));
  }

  @Get('users')
  @AdminOnly()
  async list(@Http() exchange: Exchange): Promise<Answer> {
    const page = await readParameters(exchange, pageParameters);
    return ocsSuccess(exchange, { users: (await this.provisioning.listUsers(page)).map(({ id }) => id) });
  }

  @Post('users')
  @AdminOnly()
  async create(@Http() exchange: Exchange): Promise<Answer> {
    const { userid, password, displayName, displayname, email, groups, quota } = await readParameters(
      exchange,
      newUser,
    );
    if (!password)
      throw new OcsRefusal(NO_PASSWORD, 'A new user needs a password: this server sends no mail.');
    const { id } = await this.provisioning.createUser(exchange.identity, {
      id: userid,
      password,
      displayName: displayName ?? displayname,
      email,
      groups,
      quota: quota ? parseQuota(quota) : undefined,
    });
    return ocsSuccess(exchange, { id });
  }

  @Get('users/:id')
  async read(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    return ocsSuccess(exchange, await this.describe(await this.provisioning.getUser(exchange.user, id)));
  }

  @Put('users/:id')
  async edit(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    return this.apply(exchange, id, toEdit(await readParameters(exchange, oneField)));
  }

  @Delete('users/:id')
  @AdminOnly()
  async remove(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    await this.provisioning.deleteUser(exchange.identity, id);
    return ocsSuccess(exchange);
  }

  @Put('users/:id/enable')
  @AdminOnly()
  enable(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    return this.apply(exchange, id, { enabled: true });
  }

  @Put('users/:id/disable')
  @AdminOnly()
  disable(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    return this.apply(exchange, id, { enabled: false });
  }

  @Get('users/:id/groups')
  async groups(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    const { groups } = await this.provisioning.getUser(exchange.user, id);
    return ocsSuccess(exchange, { groups });
  }

  @Post('users/:id/groups')
  @AdminOnly()
  async join(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    const { groupid } = await readParameters(exchange, membership);
    return withCodes(MEMBERSHIP_CODES, this.apply(exchange, id, { joinGroups: [groupid] }));
  }

  @Delete('users/:id/groups')
  @AdminOnly()
  async leave(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    const { groupid } = await readParameters(exchange, membership);
    return withCodes(MEMBERSHIP_CODES, this.apply(exchange, id, { leaveGroups: [groupid] }));
  }

  @Get('users/:id/subadmins')
  @AdminOnly()
  async administeredGroups(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    await this.provisioning.getUser(exchange.user, id);
    return ocsSuccess(exchange, []);
  }

  @Post('users/:id/subadmins')
  @AdminOnly()
  promote(): never {
    throw new OcsRefusal(103, 'This server has no group administrators. Add the user to "admin" instead.');
  }

  @Delete('users/:id/subadmins')
  @AdminOnly()
  demote(): never {
    throw new OcsRefusal(102, 'This server has no group administrators.');
  }

  private async apply(exchange: Exchange, id: string, edit: UserEdit): Promise<Answer> {
    await this.provisioning.editUser(exchange.identity, id, edit);
    return ocsSuccess(exchange);
  }

  private async describe(user: User): Promise<OcsData> {
    const name = user.displayName || user.id;
    return {
      id: user.id,
      enabled: user.enabled,
      displayname: name,
      'display-name': name,
      email: user.email || null,
      groups: user.groups,
      subadmin: [],
      quota: describeQuota(user.quota, await this.provisioning.bytesUsedBy(user)),
    };
  }
}

function toEdit({ key, value }: z.output<typeof oneField>): UserEdit {
  switch (key.toLowerCase()) {
    case 'display':
    case 'displayname':
      return { displayName: value };
    case 'email':
      return { email: value };
    case 'password':
      return { password: value };
    case 'quota':
      return { quota: { bytes: parseQuota(value) } };
    default:
      throw new DavitError('invalid-input', 'The key must be displayname, email, password or quota.');
  }
}
