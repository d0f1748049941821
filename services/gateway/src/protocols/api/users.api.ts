import { isDeepStrictEqual } from 'node:util';
import { type ApiUser, newUserSchema, pageOf, searchQuery, userEditSchema, userSchema } from '@davit/api';
import type { User } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { hasId } from '../../base/identity/identity.js';
import { Provisioning } from '../../features/provisioning/provisioning.js';
import { Answer } from '../../http/exchange/answer.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, halResource, operation, Serves } from './operation.js';

const LIST = operation({
  method: 'GET',
  path: '/users',
  summary: 'List users',
  access: 'admin',
  query: searchQuery.extend({ group: z.string().optional() }),
  gives: pageOf('users', userSchema),
});
const CREATE = operation({
  method: 'POST',
  path: '/users',
  summary: 'Create a user',
  access: 'admin',
  body: newUserSchema,
  status: 201,
  gives: userSchema,
});
const READ = operation({
  method: 'GET',
  path: '/users/{id}',
  summary: 'Read a user',
  access: 'account',
  gives: userSchema,
});
const EDIT = operation({
  ...READ,
  method: 'PUT',
  summary: 'Change a user',
  body: userEditSchema,
  honoursIfMatch: true,
});
const REMOVE = operation({
  method: 'DELETE',
  path: '/users/{id}',
  summary: 'Delete a user and their files',
  access: 'admin',
  honoursIfMatch: true,
});

@Controller()
export class UsersApi {
  constructor(private readonly provisioning: Provisioning) {}

  @Serves(LIST)
  async list({ links, query: { group, limit, ...page } }: ApiRequest<typeof LIST>): Promise<Answer> {
    const users = await this.provisioning.listUsers({ ...page, limit: limit + 1 }, group);
    const shown = users.slice(0, limit).map((user) => represent(links, user));
    return hal(200, links.page('users', shown, users[limit] && shown.at(-1)?.id));
  }

  @Serves(CREATE)
  async create({
    exchange,
    links,
    body: { _links, quota, ...fields },
  }: ApiRequest<typeof CREATE>): Promise<Answer> {
    const groups = links.idsIn('groups', _links?.groups ?? []);
    const user = await this.provisioning.createUser(exchange.identity, {
      ...fields,
      groups,
      quota: quota ?? undefined,
    });
    return halResource(201, represent(links, user, 0), user.version);
  }

  @Serves(READ)
  async read({ exchange, links, param }: ApiRequest<typeof READ>): Promise<Answer> {
    const user = await this.provisioning.getUser(exchange.user, param('id'));
    return halResource(200, represent(links, user, await this.provisioning.bytesUsedBy(user)), user.version);
  }

  @Serves(EDIT)
  async edit({ exchange, links, param, body, ifMatch }: ApiRequest<typeof EDIT>): Promise<Answer> {
    const before = await this.provisioning.getUser(exchange.user, param('id'));
    const { id = before.id, displayName, email, password, enabled, quota, _links } = body;
    if (!hasId(before, id)) throw new DavitError('invalid-input', 'The id of a user cannot be changed.');
    // What comes back as it was read is no change, and so needs no administrator.
    const groups = _links?.groups && links.idsIn('groups', _links.groups).sort();
    const user = await this.provisioning.editUser(exchange.identity, id, {
      ifMatch,
      displayName,
      email,
      password,
      enabled: enabled === before.enabled ? undefined : enabled,
      ...(quota !== undefined &&
        quota !== (before.quota ?? null) && { quota: { bytes: quota ?? undefined } }),
      ...(groups &&
        !isDeepStrictEqual(groups, before.groups) && { joinGroups: groups, leaveOtherGroups: true }),
    });
    return halResource(200, represent(links, user), user.version);
  }

  @Serves(REMOVE)
  async remove({ exchange, param, ifMatch }: ApiRequest<typeof REMOVE>): Promise<Answer> {
    await this.provisioning.deleteUser(exchange.identity, param('id'), ifMatch);
    return new Answer(204);
  }
}

function represent(
  links: Links,
  { id, displayName, email, enabled, external, quota, groups }: User,
  usedBytes?: number,
): ApiUser {
  const _links = {
    self: links.to('users', id),
    groups: groups.map((name) => ({ ...links.to('groups', name), name })),
    appPasswords: links.to('users', id, 'app-passwords'),
  };
  return { id, displayName, email, enabled, external, quota: quota ?? null, usedBytes, _links };
}
