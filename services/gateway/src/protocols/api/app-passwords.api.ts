import { type ApiAppPassword, appPasswordSchema, isoTime, pageOf } from '@davit/api';
import type { AppPassword, User } from '@davit/contracts';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { AppPasswords } from '../../features/app-passwords/app-passwords.js';
import { Provisioning } from '../../features/provisioning/provisioning.js';
import { Answer } from '../../http/exchange/answer.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, halResource, operation, Serves } from './operation.js';

const LIST = operation({
  method: 'GET',
  path: '/users/{id}/app-passwords',
  summary: 'List app passwords',
  access: 'account',
  gives: pageOf('appPasswords', appPasswordSchema),
});
const CREATE = operation({
  ...LIST,
  method: 'POST',
  summary: 'Create an app password',
  body: z.strictObject({ name: z.string() }),
  status: 201,
  gives: appPasswordSchema,
});
const READ = operation({
  method: 'GET',
  path: '/users/{id}/app-passwords/{key}',
  summary: 'Read an app password',
  access: 'account',
  gives: appPasswordSchema,
});
const REVOKE = operation({
  ...READ,
  method: 'DELETE',
  summary: 'Revoke an app password',
  honoursIfMatch: true,
  gives: undefined,
});

@Controller()
export class AppPasswordsApi {
  constructor(
    private readonly appPasswords: AppPasswords,
    private readonly provisioning: Provisioning,
  ) {}

  @Serves(LIST)
  async list({ exchange, links, param }: ApiRequest<typeof LIST>): Promise<Answer> {
    const owner = await this.provisioning.getUser(exchange.user, param('id'));
    const shown = (await this.appPasswords.list(owner)).map((token) => represent(links, owner, token));
    return hal(200, links.page('appPasswords', shown, undefined));
  }

  @Serves(CREATE)
  async create({ exchange, links, param, body }: ApiRequest<typeof CREATE>): Promise<Answer> {
    const owner = await this.provisioning.getUser(exchange.user, param('id'));
    const { token, secret } = await this.appPasswords.create(exchange.identity, owner, body.name);
    return halResource(201, represent(links, owner, token, secret), token.key);
  }

  @Serves(READ)
  async read({ exchange, links, param }: ApiRequest<typeof READ>): Promise<Answer> {
    const owner = await this.provisioning.getUser(exchange.user, param('id'));
    const token = await this.appPasswords.get(owner, param('key'));
    return halResource(200, represent(links, owner, token), token.key);
  }

  @Serves(REVOKE)
  async revoke({ exchange, param, ifMatch }: ApiRequest<typeof REVOKE>): Promise<Answer> {
    const owner = await this.provisioning.getUser(exchange.user, param('id'));
    await this.appPasswords.revokeExisting(exchange.identity, owner, param('key'), ifMatch);
    return new Answer(204);
  }
}

function represent(
  links: Links,
  owner: User,
  { key, name, created, lastUsed }: AppPassword,
  password?: string,
): ApiAppPassword {
  const _links = {
    self: links.to('users', owner.id, 'app-passwords', key),
    user: links.to('users', owner.id),
  };
  return {
    id: key,
    name,
    password,
    created: isoTime(created),
    lastUsed: lastUsed === undefined ? null : isoTime(lastUsed),
    _links,
  };
}
