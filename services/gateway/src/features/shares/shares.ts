import type { MessageInitShape } from '@bufbuild/protobuf';
import { Bus, type Client } from '@davit/bus';
import { SETTINGS, type Settings } from '@davit/config';
import {
  type ListSharesRequest,
  type ListSharesResponse,
  newChange,
  type Share,
  SHARE_TYPES,
  type ShareSettings,
  type ShareSettingsSchema,
  SharesService,
  SignInService,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Inject, Injectable } from '@nestjs/common';
import { audit } from '../../base/identity/audit.js';
import { callerFor, type Identity } from '../../base/identity/identity.js';
import { type LocatedFile, targetAt } from '../files/located-file.js';
import { People } from '../people/people.js';

export type ShareType = keyof typeof SHARE_TYPES;

/** What is absent stays as it is. An empty password removes it, as does an expiry of zero. */
export interface ShareEdit extends Partial<
  Pick<ShareSettings, 'permissions' | 'expires' | 'label' | 'note' | 'hideDownload'>
> {
  readonly password?: string | undefined;
}

export type ShareQuery = Partial<
  Pick<ListSharesRequest, 'nodeId' | 'children' | 'reshares' | 'received' | 'after' | 'limit'>
>;

/** Makes, changes and ends the shares of a user. */
@Injectable()
export class Shares {
  private readonly shares: Client<typeof SharesService>;

  constructor(
    private readonly bus: Bus,
    private readonly people: People,
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    this.shares = bus.client(SharesService);
  }

  page(actor: Identity, query: ShareQuery): Promise<ListSharesResponse> {
    return this.shares.listShares({ caller: callerFor(actor), ...query });
  }

  async all(actor: Identity, query: ShareQuery): Promise<Share[]> {
    const all: Share[] = [];
    for (let after: number | undefined = 0; after !== undefined;) {
      const { shares, next }: ListSharesResponse = await this.page(actor, { ...query, after });
      all.push(...shares);
      after = next;
    }
    return all;
  }

  async get(actor: Identity, id: string | number): Promise<Share> {
    const [share] = (await this.shares.listShares({ caller: callerFor(actor), id: idOf(id) })).shares;
    if (!share) throw new DavitError('not-found', 'There is no such share.');
    return share;
  }

  async create(
    actor: Identity,
    file: LocatedFile,
    type: ShareType,
    recipient: string,
    edit: ShareEdit,
  ): Promise<Share> {
    if (type === 'link' && this.settings.publicLinks === 'off')
      throw new DavitError('forbidden', 'The operator has turned public links off.');
    const [whom, settings] = [
      type === 'link' ? {} : await this.people.audienceOf(type, recipient),
      await this.settingsOf(edit),
    ];
    const { id } = await this.shares.createShare({
      change: newChange(),
      ...targetAt(callerFor(actor), file),
      type: SHARE_TYPES[type],
      ...whom,
      settings,
    });
    audit(this.log, actor, 'share-created', {
      share: id,
      file: file.node.id,
      type,
      recipient,
      permissions: edit.permissions,
    });
    return this.get(actor, id);
  }

  async update(actor: Identity, id: string, edit: ShareEdit, ifMatch: string[] = []): Promise<Share> {
    const settings = await this.settingsOf(edit);
    await this.shares.updateShare({
      change: newChange(),
      caller: callerFor(actor),
      id: idOf(id),
      settings,
      ifMatch,
    });
    audit(this.log, actor, 'share-changed', {
      share: id,
      change: { ...edit, password: edit.password && '(changed)' },
    });
    return this.get(actor, id);
  }

  async delete(actor: Identity, id: string, ifMatch: string[] = []): Promise<void> {
    await this.shares.deleteShare({ change: newChange(), caller: callerFor(actor), id: idOf(id), ifMatch });
    audit(this.log, actor, 'share-deleted', { share: id });
  }

  private async settingsOf({
    password,
    ...rest
  }: ShareEdit): Promise<MessageInitShape<typeof ShareSettingsSchema>> {
    return {
      ...rest,
      passwordHash: password && (await this.bus.client(SignInService).hashPassword({ password })).hash,
    };
  }
}

export function shareTypeNamed(type: number): ShareType | undefined {
  return (['user', 'group', 'link'] as const).find((name) => SHARE_TYPES[name] === type);
}

function idOf(text: string | number): number {
  if (!/^\d{1,15}$/.test(String(text))) throw new DavitError('not-found', 'The id of a share is a number.');
  return Number(text);
}
