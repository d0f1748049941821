import { type ApiStatus, rootSchema, statusSchema } from '@davit/api';
import { RELEASE } from '@davit/config';
import { Credential } from '@davit/contracts';
import { Controller } from '@nestjs/common';
import { isAdmin } from '../../base/identity/identity.js';
import { Health } from '../../features/health/health.js';
import { Answer } from '../../http/exchange/answer.js';
import { openApiDocument } from './openapi.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const ROOT = operation({
  method: 'GET',
  path: '/',
  summary: 'Links to all that the caller may use',
  access: 'account',
  gives: rootSchema,
});
const OPENAPI = operation({
  method: 'GET',
  path: '/openapi.json',
  summary: 'This document',
  access: 'anyone',
  status: 200,
});
const STATUS_OF_SERVER = operation({
  method: 'GET',
  path: '/status',
  summary: 'Which services answer, and what they hold',
  access: 'admin',
  gives: statusSchema,
});

@Controller()
export class RootApi {
  constructor(private readonly health: Health) {}

  @Serves(ROOT)
  root({ exchange: { identity }, links }: ApiRequest<typeof ROOT>): Answer {
    const { user, credential } = identity;
    const own = credential !== Credential.OPERATOR && {
      me: links.to('users', user.id),
      appPasswords: links.to('users', user.id, 'app-passwords'),
      home: links.to('files'),
      fileByPath: links.template(links.to('files'), '{?path}'),
      fileById: links.template(links.to('files'), '/{id}'),
      changes: links.to('changes'),
      shares: links.to('shares'),
      sharees: links.template(links.to('sharees'), '{?search}'),
      trash: links.to('trash'),
      search: links.template(links.to('search'), '{?name,mediaType,favorite,filter,path,sort,order}'),
    };
    const administration = isAdmin(user) && {
      status: links.to('status'),
      encryption: links.to('encryption'),
      mountImports: links.to('mounts', 'imports'),
      scans: links.to('scans'),
      updater: links.to('updater'),
      maintenance: links.to('maintenance'),
      blobMove: links.to('blob-move'),
      users: links.to('users'),
      user: links.template(links.to('users'), '/{id}'),
      groups: links.to('groups'),
      group: links.template(links.to('groups'), '/{id}'),
    };
    return hal(200, {
      _links: {
        self: links.to(),
        'service-desc': links.to('openapi.json'),
        backends: links.to('backends'),
        mounts: links.to('mounts'),
        ...own,
        ...administration,
      },
    });
  }

  @Serves(OPENAPI)
  openApi({ links }: ApiRequest<typeof OPENAPI>): Answer {
    return Answer.json(200, openApiDocument(links.to().href));
  }

  @Serves(STATUS_OF_SERVER)
  async status({ exchange, links }: ApiRequest<typeof STATUS_OF_SERVER>): Promise<Answer> {
    const { maintenance, problem, newerRelease, ...counts } = await this.health.check((error) =>
      exchange.noteFailure(error),
    );
    const status: ApiStatus = {
      maintenance,
      problem,
      newerRelease,
      version: RELEASE.version,
      url: exchange.baseUrl,
      ...counts,
      _links: { self: links.to('status') },
    };
    return hal(200, status);
  }
}
