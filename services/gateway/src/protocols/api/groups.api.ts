import {
  type ApiGroup,
  groupEditSchema,
  groupSchema,
  type Link,
  newGroupSchema,
  pageOf,
  searchQuery,
} from '@davit/api';
import { checkVersion, type Group } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Controller } from '@nestjs/common';
import { Provisioning } from '../../features/provisioning/provisioning.js';
import { Answer } from '../../http/exchange/answer.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, halResource, operation, Serves } from './operation.js';

const LIST = operation({
  method: 'GET',
  path: '/groups',
  summary: 'List groups',
  access: 'admin',
  query: searchQuery,
  gives: pageOf('groups', groupSchema),
});
const CREATE = operation({
  method: 'POST',
  path: '/groups',
  summary: 'Create a group',
  access: 'admin',
  body: newGroupSchema,
  status: 201,
  gives: groupSchema,
});
const READ = operation({
  method: 'GET',
  path: '/groups/{id}',
  summary: 'Read a group',
  access: 'admin',
  gives: groupSchema,
});
const EDIT = operation({
  ...READ,
  method: 'PUT',
  summary: "Set a group's members",
  body: groupEditSchema,
  honoursIfMatch: true,
});
const REMOVE = operation({
  method: 'DELETE',
  path: '/groups/{id}',
  summary: 'Delete a group',
  access: 'admin',
  honoursIfMatch: true,
});

@Controller()
export class GroupsApi {
  constructor(private readonly provisioning: Provisioning) {}

  @Serves(LIST)
  async list({ links, query: { limit, ...page } }: ApiRequest<typeof LIST>): Promise<Answer> {
    const ids = await this.provisioning.listGroups({ ...page, limit: limit + 1 });
    const shown = ids.slice(0, limit).map((id) => represent(links, id));
    return hal(200, links.page('groups', shown, ids[limit] && ids[limit - 1]));
  }

  @Serves(CREATE)
  async create({ exchange, links, body }: ApiRequest<typeof CREATE>): Promise<Answer> {
    const members = links.idsIn('users', body._links?.members ?? []);
    return answer(201, links, await this.provisioning.createGroup(exchange.identity, body.id, members));
  }

  @Serves(READ)
  async read({ links, param }: ApiRequest<typeof READ>): Promise<Answer> {
    return answer(200, links, await this.provisioning.getGroup(param('id')));
  }

  @Serves(EDIT)
  async edit({ exchange, links, param, body, ifMatch }: ApiRequest<typeof EDIT>): Promise<Answer> {
    const group = await this.provisioning.getGroup(param('id'));
    if ((body.id ?? group.id).toLowerCase() !== group.id.toLowerCase())
      throw new DavitError('invalid-input', 'The id of a group cannot be changed.');
    const members = body._links?.members;
    if (members && (Array.isArray(members) || members.href !== membersLink(links, group.id).href)) {
      return answer(
        200,
        links,
        await this.provisioning.setMembers(
          exchange.identity,
          group.id,
          links.idsIn('users', members),
          ifMatch,
        ),
      );
    }
    checkVersion(ifMatch, group.version);
    return answer(200, links, group);
  }

  @Serves(REMOVE)
  async remove({ exchange, param, ifMatch }: ApiRequest<typeof REMOVE>): Promise<Answer> {
    await this.provisioning.deleteGroup(exchange.identity, param('id'), ifMatch);
    return new Answer(204);
  }
}

/** A group may be too large for a link to each member, so this leads to their pages. */
function membersLink(links: Links, id: string): Link {
  return { href: `${links.to('users').href}?group=${encodeURIComponent(id)}` };
}

function represent(links: Links, id: string, memberCount?: number): ApiGroup {
  return { id, memberCount, _links: { self: links.to('groups', id), members: membersLink(links, id) } };
}

function answer(status: number, links: Links, { id, memberCount, version }: Group): Answer {
  return halResource(status, represent(links, id, memberCount), version);
}
