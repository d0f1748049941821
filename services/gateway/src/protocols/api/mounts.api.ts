import { create } from '@bufbuild/protobuf';
import {
  type ApiMount,
  backendSchema,
  importedSchema,
  mountCheckSchema,
  mountEditSchema,
  mountSchema,
  newMountSchema,
  oauthSchema,
  pageOf,
} from '@davit/api';
import { Bus, type Client } from '@davit/bus';
import {
  ExternalService,
  type ListStoragesResponse,
  type Mount,
  MountSchema,
  MountsService,
  required,
  Scope,
  type User,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Controller } from '@nestjs/common';
import { v7 } from 'uuid';
import { z } from 'zod';
import { audit } from '../../base/identity/audit.js';
import { hasId, isAdmin } from '../../base/identity/identity.js';
import { Answer } from '../../http/exchange/answer.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, halResource, operation, Serves } from './operation.js';

const BACKENDS = operation({
  method: 'GET',
  path: '/backends',
  summary: 'The kinds of external storage, with their options',
  access: 'account',
  gives: pageOf('backends', backendSchema),
});
const OAUTH = operation({
  method: 'POST',
  path: '/backends/{name}/oauth',
  summary: 'Where to get an OAuth 2 token for these options',
  access: 'account',
  body: z.strictObject({ options: z.record(z.string(), z.string()) }),
  gives: oauthSchema,
});
const LIST = operation({
  method: 'GET',
  path: '/mounts',
  summary: "All mounts for an administrator, and otherwise the caller's personal ones",
  access: 'account',
  gives: pageOf('mounts', mountSchema),
});
const CREATE_MOUNT = operation({
  ...LIST,
  method: 'POST',
  summary: 'Create a mount',
  body: newMountSchema,
  status: 201,
  gives: mountSchema,
});
const IMPORT = operation({
  method: 'POST',
  path: '/mounts/imports',
  summary: 'Create or replace several mounts, all or none',
  access: 'admin',
  body: z.strictObject({ mounts: z.array(newMountSchema) }),
  gives: importedSchema,
});
const READ_MOUNT = operation({
  method: 'GET',
  path: '/mounts/{id}',
  summary: 'Read a mount',
  access: 'account',
  gives: mountSchema,
});
const EDIT = operation({
  ...READ_MOUNT,
  method: 'PUT',
  summary: 'Change a mount',
  body: mountEditSchema,
  honoursIfMatch: true,
});
const REMOVE = operation({
  ...READ_MOUNT,
  method: 'DELETE',
  summary: 'Unmount. Nothing is deleted on the backend',
  honoursIfMatch: true,
  gives: undefined,
});
const VERIFY = operation({
  method: 'GET',
  path: '/mounts/{id}/check',
  summary: 'Connect and list the root',
  access: 'account',
  query: z.strictObject({ user: z.string().optional() }),
  gives: mountCheckSchema,
});
const CONFIRM = operation({
  method: 'POST',
  path: '/mounts/{id}/confirmations',
  summary: 'Accept that a root which is suddenly empty is right',
  access: 'admin',
});

const SCOPES = { all: Scope.ALL, group: Scope.GROUP, user: Scope.USER, personal: Scope.PERSONAL };

@Controller()
export class MountsApi {
  private readonly mounts: Client<typeof MountsService>;
  private readonly external: Client<typeof ExternalService>;

  constructor(
    bus: Bus,
    private readonly log: Logger,
  ) {
    this.mounts = bus.client(MountsService);
    this.external = bus.client(ExternalService);
  }

  @Serves(BACKENDS)
  async backends({ links }: ApiRequest<typeof BACKENDS>): Promise<Answer> {
    const backends = z
      .array(backendSchema.omit({ _links: true }))
      .parse(JSON.parse((await this.mounts.listBackends({})).json));
    return hal(
      200,
      links.page(
        'backends',
        backends.map((backend) => ({
          ...backend,
          _links: { oauth: links.to('backends', backend.name, 'oauth') },
        })),
        undefined,
      ),
    );
  }

  @Serves(OAUTH)
  async oauth({ param, body }: ApiRequest<typeof OAUTH>): Promise<Answer> {
    return hal(200, oauthSchema.parse(await this.mounts.describeOAuth({ backend: param('name'), ...body })));
  }

  @Serves(LIST)
  async list({ exchange, links }: ApiRequest<typeof LIST>): Promise<Answer> {
    const [mounts, { storages }] = [await this.visible(exchange.user), await this.external.listStorages({})];
    return hal(
      200,
      links.page(
        'mounts',
        mounts.map((mount) => represent(links, mount, storages)),
        undefined,
      ),
    );
  }

  @Serves(CREATE_MOUNT)
  create({ exchange, links, body }: ApiRequest<typeof CREATE_MOUNT>): Promise<Answer> {
    const personal = isAdmin(exchange.user) ? {} : { scope: Scope.PERSONAL, owner: exchange.user.id };
    return this.save(
      exchange,
      links,
      201,
      edited(links, create(MountSchema, { id: v7(), scope: Scope.ALL, ...personal }), body),
      [],
    );
  }

  @Serves(IMPORT)
  async import({ exchange, links, body }: ApiRequest<typeof IMPORT>): Promise<Answer> {
    const wanted = body.mounts.map((each) =>
      edited(links, create(MountSchema, { id: v7(), scope: Scope.ALL }), each),
    );
    const { mounts, notes } = await this.mounts.saveMounts({ mounts: wanted, importing: true });
    audit(this.log, exchange.identity, 'mounts-imported', { mounts: mounts.map(({ id }) => id) });
    return hal(200, { notes, _embedded: { mounts: mounts.map((mount) => represent(links, mount, [])) } });
  }

  @Serves(READ_MOUNT)
  async read({ exchange, links, param }: ApiRequest<typeof READ_MOUNT>): Promise<Answer> {
    const mount = await this.find(exchange.user, param('id'));
    return halResource(
      200,
      represent(links, mount, (await this.external.listStorages({ mountId: mount.id })).storages),
      mount.version,
    );
  }

  @Serves(EDIT)
  async edit({ exchange, links, param, body, ifMatch }: ApiRequest<typeof EDIT>): Promise<Answer> {
    return this.save(
      exchange,
      links,
      200,
      edited(links, await this.find(exchange.user, param('id')), body),
      ifMatch,
    );
  }

  @Serves(REMOVE)
  async remove({ exchange, param, ifMatch }: ApiRequest<typeof REMOVE>): Promise<Answer> {
    const { id, mountPoint } = await this.find(exchange.user, param('id'));
    await this.mounts.deleteMount({ id, ifMatch });
    audit(this.log, exchange.identity, 'mount-deleted', { mount: id, mountPoint });
    return new Answer(204);
  }

  @Serves(VERIFY)
  async verify({ exchange: { user }, links, param, query }: ApiRequest<typeof VERIFY>): Promise<Answer> {
    const { id, scope, owner } = await this.find(user, param('id'));
    const { problem } = await this.mounts.verifyMount({
      id,
      userId: scope >= Scope.USER ? owner : (query.user ?? user.id),
    });
    return hal(200, { works: problem === '', problem: problem || undefined, _links: { self: links.here() } });
  }

  @Serves(CONFIRM)
  async confirm({ exchange, param }: ApiRequest<typeof CONFIRM>): Promise<Answer> {
    const { id } = await this.find(exchange.user, param('id'));
    await this.external.confirmEmpty({ mountId: id });
    audit(this.log, exchange.identity, 'mount-confirmed-empty', { mount: id });
    return new Answer(204);
  }

  private async visible(user: User, id?: string): Promise<Mount[]> {
    return (await this.mounts.listMounts({ id, personalOf: isAdmin(user) ? '' : user.key })).mounts;
  }

  private async find(user: User, id: string): Promise<Mount> {
    const [mount] = await this.visible(user, id);
    if (!mount) throw new DavitError('not-found', 'There is no such mount.');
    return mount;
  }

  private async save(
    { identity, user }: Exchange,
    links: Links,
    status: number,
    mount: Mount,
    ifMatch: string[],
  ): Promise<Answer> {
    if (!isAdmin(user) && (mount.scope !== Scope.PERSONAL || !hasId(user, mount.owner)))
      throw new DavitError('forbidden', 'Only an administrator may mount for others.');
    const saved = required((await this.mounts.saveMounts({ mounts: [mount], ifMatch })).mounts[0]);
    audit(this.log, identity, 'mount-saved', {
      mount: saved.id,
      mountPoint: saved.mountPoint,
      backend: saved.backend,
    });
    return halResource(status, represent(links, saved, []), saved.version);
  }
}

function edited(links: Links, mount: Mount, edit: z.output<typeof mountEditSchema>): Mount {
  const {
    scope: scopeName,
    options,
    priority = mount.priority,
    pollSeconds = mount.pollSeconds,
    _links,
    ...fields
  } = edit;
  const scope = scopeName ? SCOPES[scopeName] : mount.scope;
  const [owner = ''] = _links?.owner
    ? links.idsIn(scope === Scope.GROUP ? 'groups' : 'users', _links.owner)
    : [mount.owner];
  // A misspelt scope must not quietly mount for everyone what was meant for one.
  if (scope === Scope.ALL && _links?.owner && owner && !scopeName)
    throw new DavitError('invalid-input', 'scope: must be given with the link "owner"', { reason: 'fields' });
  const texts =
    options && Object.fromEntries(Object.entries(options).map(([name, value]) => [name, String(value)]));
  return {
    ...mount,
    ...fields,
    id: mount.id,
    scope,
    owner,
    options: texts ?? mount.options,
    priority: priority ?? undefined,
    pollSeconds: pollSeconds ?? undefined,
  };
}

function represent(links: Links, mount: Mount, storages: ListStoragesResponse['storages']): ApiMount {
  const {
    id,
    scope,
    owner,
    mountPoint,
    backend,
    auth,
    options,
    priority,
    readOnly,
    encrypted,
    shareable,
    offline,
    hide,
    recycleFolder,
    pollSeconds,
  } = mount;
  return {
    ...{
      id,
      mountPoint,
      backend,
      auth,
      options,
      readOnly,
      encrypted,
      shareable,
      offline,
      hide,
      recycleFolder,
    },
    scope: required(mountSchema.shape.scope.options.find((name) => SCOPES[name] === scope)),
    priority: priority ?? null,
    pollSeconds: pollSeconds ?? null,
    problem: storages.find(({ storage, problem }) => storage?.mountId === id && problem)?.problem,
    _links: {
      self: links.to('mounts', id),
      owner:
        scope === Scope.ALL
          ? undefined
          : { ...links.to(scope === Scope.GROUP ? 'groups' : 'users', owner), name: owner },
      check: links.to('mounts', id, 'check'),
      confirmations: links.to('mounts', id, 'confirmations'),
    },
  };
}
