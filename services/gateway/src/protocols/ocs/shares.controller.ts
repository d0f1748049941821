import { isoTime } from '@davit/api';
import { hasPreview, required, type Share, SHARE_TYPES } from '@davit/contracts';
import { formatPath, parsePath } from '@davit/paths';
import { Delete, Get, Param, Post, Put } from '@nestjs/common';
import { FOLDER_MEDIA_TYPE, mediaTypeOf } from '../../base/content/media-type.js';
import { FileLocator } from '../../features/files/located-file.js';
import { People, type Sharee } from '../../features/people/people.js';
import { Shares, shareTypeNamed } from '../../features/shares/shares.js';
import { urlOfLink } from '../../http/access/visitors.js';
import type { Answer } from '../../http/exchange/answer.js';
import { type Exchange, Http } from '../../http/exchange/exchange.js';
import { type OcsData, ocsSuccess } from './envelope.js';
import { OcsController } from './ocs-controller.js';
import { type OcsCodes, OcsRefusal, withCodes } from './ocs-failures.js';
import { readParameters } from './parameters.js';
import {
  createParameters,
  editOf,
  editParameters,
  listParameters,
  shareeParameters,
} from './share-parameters.js';

const CODES: OcsCodes = { 'invalid-input': 400, 'unknown-recipient': 404, conflict: 403 };

@OcsController('apps/files_sharing/api/v1')
export class SharesController {
  constructor(
    private readonly shares: Shares,
    private readonly locator: FileLocator,
    private readonly people: People,
  ) {}

  @Get('shares')
  async list(@Http() exchange: Exchange): Promise<Answer> {
    const {
      path,
      reshares,
      subfiles,
      shared_with_me: received,
    } = await withCodes(CODES, readParameters(exchange, listParameters));
    const nodeId = path ? (await this.locator.byPath(exchange.caller, parsePath(path))).node.id : undefined;
    return ocsSuccess(
      exchange,
      await this.describe(
        exchange,
        await this.shares.all(exchange.identity, { nodeId, reshares, children: subfiles, received }),
      ),
    );
  }

  @Get('shares/:id')
  async read(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    return ocsSuccess(
      exchange,
      await this.describe(exchange, [await this.shares.get(exchange.identity, id)]),
    );
  }

  @Post('shares')
  async create(@Http() exchange: Exchange): Promise<Answer> {
    const { path, shareType, shareWith, ...given } = await withCodes(
      CODES,
      readParameters(exchange, createParameters),
    );
    const type = shareTypeNamed(shareType);
    if (!type) throw new OcsRefusal(400, 'The share type must be 0 (user), 1 (group) or 3 (public link).');
    const file = await this.locator.byPath(exchange.caller, parsePath(path));
    const share = await withCodes(
      CODES,
      this.shares.create(exchange.identity, file, type, shareWith, editOf(given, type === 'link')),
    );
    return ocsSuccess(exchange, (await this.describe(exchange, [share]))[0]);
  }

  @Put('shares/:id')
  async update(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    const [given, { token }] = [
      await withCodes(CODES, readParameters(exchange, editParameters)),
      await this.shares.get(exchange.identity, id),
    ];
    const share = await withCodes(
      CODES,
      this.shares.update(exchange.identity, id, editOf(given, token !== '')),
    );
    return ocsSuccess(exchange, (await this.describe(exchange, [share]))[0]);
  }

  @Delete('shares/:id')
  async delete(@Http() exchange: Exchange, @Param('id') id: string): Promise<Answer> {
    await this.shares.delete(exchange.identity, id);
    return ocsSuccess(exchange);
  }

  @Get('sharees')
  async sharees(@Http() exchange: Exchange): Promise<Answer> {
    const { search, page, perPage } = await withCodes(CODES, readParameters(exchange, shareeParameters));
    const found = await this.people.search(
      exchange.user,
      search,
      Math.min(2 ** 31, Math.max(0, page - 1) * perPage),
      perPage,
    );
    const lists = (exact: boolean): Record<string, OcsData> => {
      const of = (type: Sharee['type']): OcsData =>
        found
          .filter((each) => each.type === type && each.exact === exact)
          .map(({ id, name }) => ({ label: name, value: { shareType: SHARE_TYPES[type], shareWith: id } }));
      return {
        users: of('user'),
        groups: of('group'),
        remotes: [],
        remote_groups: [],
        emails: [],
        circles: [],
        rooms: [],
      };
    };
    return ocsSuccess(exchange, { exact: lists(true), ...lists(false), lookup: [], lookupEnabled: false });
  }

  private async describe(exchange: Exchange, shares: readonly Share[]): Promise<OcsData[]> {
    const names = await this.people.displayNames(
      shares.flatMap(({ sharerId, ownerId, type, recipient }) => [
        sharerId,
        ownerId,
        type === SHARE_TYPES.user ? recipient : '',
      ]),
    );
    return shares.map((share) => toOcs(exchange, share, (id) => names.get(id) ?? id));
  }
}

function toOcs(exchange: Exchange, share: Share, nameOf: (id: string) => string): OcsData {
  const { type, recipient, sharerId, ownerId, label, managed } = share;
  const { path, parentId } = required(share.file);
  const node = required(share.file?.node);
  // Clients take any text here for "has a password".
  const password = share.hasPassword ? '***' : null;
  const isLink = type === SHARE_TYPES.link;
  return {
    id: String(share.id),
    share_type: type,
    permissions: share.permissions,
    path: formatPath(path),
    item_type: node.isFolder ? 'folder' : 'file',
    item_source: node.id,
    item_size: node.size,
    item_mtime: node.mtime,
    item_permissions: node.permissions,
    file_source: node.id,
    file_parent: parentId,
    file_target: managed ? `/${node.name}` : formatPath(path),
    mimetype: node.isFolder ? FOLDER_MEDIA_TYPE : mediaTypeOf(node.name),
    stime: share.created,
    expiration: share.expires === 0 ? null : `${isoTime(share.expires - 1).slice(0, 10)} 00:00:00`,
    uid_owner: sharerId,
    displayname_owner: nameOf(sharerId),
    uid_file_owner: ownerId,
    displayname_file_owner: nameOf(ownerId),
    share_with: isLink ? password : recipient,
    share_with_displayname: isLink
      ? '(Shared link)'
      : type === SHARE_TYPES.user
        ? nameOf(recipient)
        : recipient,
    token: share.token || null,
    url: urlOfLink(exchange, share) ?? null,
    label,
    name: label,
    note: share.note,
    password,
    hide_download: Number(share.hideDownload),
    mail_send: 0,
    can_edit: managed,
    can_delete: true,
    has_preview: hasPreview(node),
    attributes: null,
  };
}
