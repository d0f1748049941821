import {
  importedSchema,
  mountCheckSchema,
  mountEditSchema,
  mountSchema,
  newMountSchema,
  pageOf,
} from '@davit/api';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { blankMount, Mounts } from '../../features/mounts/mounts.js';
import { Answer } from '../../http/exchange/answer.js';
import { editedMount, representCheck, representMount } from './mount-resource.js';
import { type ApiRequest, hal, halResource, operation, Serves } from './operation.js';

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
const TRY = operation({
  ...VERIFY,
  method: 'POST',
  path: '/mounts/checks',
  summary: 'Connect and list the root of a mount that is not stored. Nothing is kept',
  body: newMountSchema,
});
const CONFIRM = operation({
  method: 'POST',
  path: '/mounts/{id}/confirmations',
  summary: 'Accept that a root which is suddenly empty is right',
  access: 'admin',
});

@Controller()
export class MountsApi {
  constructor(private readonly mounts: Mounts) {}

  @Serves(LIST)
  async list({ exchange, links }: ApiRequest<typeof LIST>): Promise<Answer> {
    const [mounts, storages] = [await this.mounts.list(exchange.user), await this.mounts.storages()];
    const shown = mounts.map((mount) => representMount(links, mount, storages));
    return hal(200, links.page('mounts', shown, undefined));
  }

  @Serves(CREATE_MOUNT)
  async create({ exchange, links, body }: ApiRequest<typeof CREATE_MOUNT>): Promise<Answer> {
    const wanted = editedMount(links, blankMount(exchange.user), body);
    const saved = await this.mounts.save(exchange.identity, wanted, []);
    return halResource(201, representMount(links, saved, []), saved.version);
  }

  @Serves(IMPORT)
  async import({ exchange, links, body }: ApiRequest<typeof IMPORT>): Promise<Answer> {
    const wanted = body.mounts.map((each) => editedMount(links, blankMount(exchange.user), each));
    const { mounts, notes } = await this.mounts.import(exchange.identity, wanted);
    return hal(200, {
      notes,
      _embedded: { mounts: mounts.map((mount) => representMount(links, mount, [])) },
    });
  }

  @Serves(READ_MOUNT)
  async read({ exchange, links, param }: ApiRequest<typeof READ_MOUNT>): Promise<Answer> {
    const mount = await this.mounts.get(exchange.user, param('id'));
    return halResource(
      200,
      representMount(links, mount, await this.mounts.storages(mount.id)),
      mount.version,
    );
  }

  @Serves(EDIT)
  async edit({ exchange, links, param, body, ifMatch }: ApiRequest<typeof EDIT>): Promise<Answer> {
    const wanted = editedMount(links, await this.mounts.get(exchange.user, param('id')), body);
    const saved = await this.mounts.save(exchange.identity, wanted, ifMatch);
    return halResource(200, representMount(links, saved, []), saved.version);
  }

  @Serves(REMOVE)
  async remove({ exchange, param, ifMatch }: ApiRequest<typeof REMOVE>): Promise<Answer> {
    await this.mounts.delete(exchange.identity, param('id'), ifMatch);
    return new Answer(204);
  }

  @Serves(VERIFY)
  async verify({ exchange, links, param, query }: ApiRequest<typeof VERIFY>): Promise<Answer> {
    const problem = await this.mounts.verify(exchange.user, param('id'), query.user);
    return hal(200, representCheck(links, problem));
  }

  @Serves(TRY)
  async tryOut({ exchange, links, query, body }: ApiRequest<typeof TRY>): Promise<Answer> {
    const wanted = editedMount(links, blankMount(exchange.user), body);
    return hal(200, representCheck(links, await this.mounts.tryOut(exchange.user, wanted, query.user)));
  }

  @Serves(CONFIRM)
  async confirm({ exchange, param }: ApiRequest<typeof CONFIRM>): Promise<Answer> {
    await this.mounts.confirmEmpty(exchange.identity, param('id'));
    return new Answer(204);
  }
}
