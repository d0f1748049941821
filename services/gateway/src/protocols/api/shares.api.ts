import {
  type ApiShare,
  isoTime,
  newShareSchema,
  pageOf,
  pageQuery,
  PERMISSION_NAMES,
  permissionNames,
  shareEditSchema,
  shareeSchema,
  shareSchema,
} from '@davit/api';
import { required, type Share } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath } from '@davit/paths';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { FileLocator } from '../../features/files/located-file.js';
import { People } from '../../features/people/people.js';
import { type ShareEdit, Shares, shareTypeNamed } from '../../features/shares/shares.js';
import { urlOfLink } from '../../http/access/visitors.js';
import { Answer } from '../../http/exchange/answer.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, halResource, operation, Serves } from './operation.js';

const LIST_SHARES = operation({
  method: 'GET',
  path: '/shares',
  summary: 'The shares that the caller manages, or those made for them',
  access: 'files',
  query: pageQuery.extend({
    after: z.coerce.number().int().nonnegative().optional(),
    received: z.stringbool().optional(),
    file: z.coerce.number().int().optional(),
  }),
  gives: pageOf('shares', shareSchema),
});
const CREATE_SHARE = operation({
  method: 'POST',
  path: '/shares',
  summary: 'Share a file or folder',
  access: 'files',
  body: newShareSchema,
  status: 201,
  gives: shareSchema,
});
const READ_SHARE = operation({
  method: 'GET',
  path: '/shares/{id}',
  summary: 'Read a share',
  access: 'files',
  gives: shareSchema,
});
const EDIT_SHARE = operation({
  ...READ_SHARE,
  method: 'PUT',
  summary: 'Change a share',
  body: shareEditSchema,
  honoursIfMatch: true,
});
const END_SHARE = operation({
  ...READ_SHARE,
  method: 'DELETE',
  summary: 'End a share, or leave it',
  honoursIfMatch: true,
  gives: undefined,
});
const SHAREES = operation({
  method: 'GET',
  path: '/sharees',
  summary: 'Find users and groups to share with',
  access: 'files',
  query: z.strictObject({ search: z.string().default('') }),
  gives: pageOf('sharees', shareeSchema),
});

@Controller()
export class SharesApi {
  constructor(
    private readonly shares: Shares,
    private readonly locator: FileLocator,
    private readonly people: People,
  ) {}

  @Serves(LIST_SHARES)
  async list({
    exchange,
    links,
    query: { file, ...query },
  }: ApiRequest<typeof LIST_SHARES>): Promise<Answer> {
    const { shares, next } = await this.shares.page(exchange.identity, {
      ...query,
      nodeId: file,
      reshares: true,
    });
    return hal(
      200,
      links.page(
        'shares',
        shares.map((share) => represent(exchange, links, share)),
        next?.toString(),
      ),
    );
  }

  @Serves(CREATE_SHARE)
  async create({ exchange, links, body }: ApiRequest<typeof CREATE_SHARE>): Promise<Answer> {
    const { type, _links } = body;
    if ((type === 'link') !== (_links.recipient === undefined))
      throw new DavitError('invalid-input', 'A link has no "recipient", and every other share needs one.');
    const file = await this.locator.byId(exchange.caller, links.idIn('files', _links.file));
    return answer(
      201,
      exchange,
      links,
      await this.shares.create(
        exchange.identity,
        file,
        type,
        _links.recipient ? links.idIn(`${type}s`, _links.recipient) : '',
        editOf(body),
      ),
    );
  }

  @Serves(READ_SHARE)
  async read({ exchange, links, param }: ApiRequest<typeof READ_SHARE>): Promise<Answer> {
    return answer(200, exchange, links, await this.shares.get(exchange.identity, param('id')));
  }

  @Serves(EDIT_SHARE)
  async edit({ exchange, links, param, body, ifMatch }: ApiRequest<typeof EDIT_SHARE>): Promise<Answer> {
    const { type, _links } = represent(
      exchange,
      links,
      await this.shares.get(exchange.identity, param('id')),
    );
    if (
      (body.type ?? type) !== type ||
      (['file', 'recipient'] as const).some(
        (name) => (body._links?.[name] ?? _links[name])?.href !== _links[name]?.href,
      )
    )
      throw new DavitError(
        'invalid-input',
        'The type, the file and the recipient of a share cannot be changed. Make a new one.',
      );
    return answer(
      200,
      exchange,
      links,
      await this.shares.update(exchange.identity, param('id'), editOf(body), ifMatch),
    );
  }

  @Serves(END_SHARE)
  async end({ exchange, param, ifMatch }: ApiRequest<typeof END_SHARE>): Promise<Answer> {
    await this.shares.delete(exchange.identity, param('id'), ifMatch);
    return new Answer(204);
  }

  @Serves(SHAREES)
  async sharees({ exchange, links, query }: ApiRequest<typeof SHAREES>): Promise<Answer> {
    const found = await this.people.search(exchange.user, query.search, 0, Infinity);
    return hal(
      200,
      links.page(
        'sharees',
        found.map(({ type, id, name }) => ({
          type,
          id,
          name,
          _links: { recipient: links.to(`${type}s`, id) },
        })),
        undefined,
      ),
    );
  }
}

function editOf({
  permissions,
  expires,
  password,
  label,
  note,
  hideDownload,
}: z.output<typeof shareEditSchema>): ShareEdit {
  return {
    permissions: permissions?.reduce((bits, name) => bits | (1 << PERMISSION_NAMES.indexOf(name)), 0),
    expires:
      expires === undefined
        ? undefined
        : expires === null
          ? 0
          : Math.max(1, Math.floor(Date.parse(expires) / 1000)),
    password: password === null ? '' : password,
    label,
    note,
    hideDownload,
  };
}

function represent(exchange: Exchange, links: Links, share: Share): ApiShare {
  const { id, recipient, expires, hasPassword, label, note, hideDownload } = share;
  const type = required(shareTypeNamed(share.type));
  return {
    ...{ id, type, hasPassword, label, note, hideDownload },
    path: formatPath(required(share.file).path),
    permissions: permissionNames(share.permissions),
    expires: expires === 0 ? null : isoTime(expires),
    created: isoTime(share.created),
    sharedBy: share.sharerId,
    owner: share.ownerId,
    url: urlOfLink(exchange, share),
    _links: {
      self: links.to('shares', id),
      file: links.to('files', required(share.file?.node).id),
      recipient: type === 'link' ? undefined : { ...links.to(`${type}s`, recipient), name: recipient },
    },
  };
}

function answer(status: number, exchange: Exchange, links: Links, share: Share): Answer {
  return halResource(status, represent(exchange, links, share), String(share.version));
}
