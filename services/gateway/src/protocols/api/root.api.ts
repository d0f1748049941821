import { type ApiStatus, rootSchema, statusSchema, updaterSchema } from '@davit/api';
import { Bus } from '@davit/bus';
import { RELEASE } from '@davit/config';
import {
  AccountsService,
  BrowseService,
  Credential,
  EncryptionService,
  MountsService,
  PreviewsService,
  ScannerService,
  UpdaterService,
} from '@davit/contracts';
import { Controller } from '@nestjs/common';
import { isAdmin } from '../../base/identity/identity.js';
import { Instance } from '../../base/instance/instance.js';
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
  constructor(
    private readonly bus: Bus,
    private readonly instance: Instance,
  ) {}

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
    const unlessDown = <T>(call: Promise<T>): Promise<T | undefined> =>
      call.catch((error: unknown) => void exchange.noteFailure(error));
    const [accounts, metadata, encryption, mounts, scanner, previews, updater] = await Promise.all([
      unlessDown(this.bus.client(AccountsService).countAccounts({})),
      unlessDown(this.bus.client(BrowseService).getTotals({})),
      unlessDown(this.bus.client(EncryptionService).getConversion({})),
      unlessDown(this.bus.client(MountsService).listBackends({})),
      unlessDown(this.bus.client(ScannerService).ping({})),
      unlessDown(this.bus.client(PreviewsService).getStatus({})),
      unlessDown(this.bus.client(UpdaterService).getState({})),
    ]);
    const services = Object.entries({
      gateway: true,
      accounts,
      metadata,
      encryption,
      mounts,
      scanner,
      previews,
      updater,
    }).map(([name, answer]) => [name, answer ? 'up' : 'down'] as const);
    const { maintenance, newerRelease } = updater ? updaterSchema.parse(JSON.parse(updater.json)) : {};
    const status: ApiStatus = {
      maintenance,
      problem: this.instance.trouble?.problem,
      newerRelease,
      version: RELEASE.version,
      url: exchange.baseUrl,
      services: Object.fromEntries(services),
      users: accounts?.users,
      groups: accounts?.groups,
      usedBytes: metadata?.bytes,
      _links: { self: links.to('status') },
    };
    return hal(200, status);
  }
}
