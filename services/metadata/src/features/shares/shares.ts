import { create, type MessageInitShape } from '@bufbuild/protobuf';
import {
  audiencesOf,
  type Caller,
  callerOf,
  type ListSharesRequest,
  type ListSharesResponseSchema,
  type OpenLinkResponseSchema,
  required,
  type Share,
  ShareSchema,
} from '@davit/contracts';
import { Database } from '@davit/database';
import { Injectable } from '@nestjs/common';
import { PUBLIC_LINK } from '../../tree/links.sql.js';
import { Locator } from '../../views/locator.js';
import { Owners } from '../../views/owners.js';
import { END_BASELESS_SHARES } from '../../views/received.sql.js';
import { ViewEvents } from '../../views/view-events.js';
import { linkEnded, Views } from '../../views/views.js';
import { concerns, manages } from './rules.js';
import {
  DEPENDENT_SHARERS,
  DROP_EXPIRED_SHARES,
  SHARE_BY_ID,
  SHARE_BY_TOKEN,
  type ShareRow,
  SHARES_MADE,
  SHARES_OF_CHILDREN,
  SHARES_OF_NODE,
  SHARES_RECEIVED,
} from './shares.sql.js';

const MAX_PAGE = 1000;

@Injectable()
export class Shares {
  constructor(
    private readonly database: Database,
    private readonly views: Views,
    private readonly owners: Owners,
    private readonly events: ViewEvents,
  ) {}

  /** Each with its node as the caller sees it. One whose node is not in their view is left out. */
  async list(request: ListSharesRequest): Promise<MessageInitShape<typeof ListSharesResponseSchema>> {
    const caller = required(request.caller);
    const opened = await this.views.open(caller, []);
    const [limit, locator] = [Math.min(request.limit || MAX_PAGE, MAX_PAGE), await Locator.of(opened)];
    const rows = await this.rows(caller, opened.home.storage.rootId, request, limit);
    const isWanted = (row: ShareRow): boolean => {
      if (request.id !== undefined) return concerns(caller, row);
      if (request.received)
        return row.ownerKey !== caller.userKey && row.nodeId === (request.nodeId ?? row.nodeId);
      return request.reshares ? manages(caller, row) : row.sharerKey === caller.userKey;
    };
    const wanted = rows.filter(isWanted);
    const located = await locator.find(wanted.map(({ nodeId }) => nodeId));
    const shares = wanted.flatMap((row) => {
      const place = located.get(row.nodeId);
      return place ? { ...toShare(row), managed: manages(caller, row), file: locator.toFound(place) } : [];
    });
    return { shares, next: request.id === undefined ? rows[limit - 1]?.id : undefined };
  }

  /** A link works only while its maker and its owner can sign in. */
  async openLink(token: string): Promise<MessageInitShape<typeof OpenLinkResponseSchema>> {
    const row = await this.database.first(SHARE_BY_TOKEN, token);
    const [sharer, owner] = row
      ? await Promise.all([row.sharerKey, row.ownerKey ?? row.sharerKey].map((key) => this.owners.find(key)))
      : [];
    const link =
      row && sharer?.enabled && owner?.enabled && (await this.database.first(PUBLIC_LINK, row.key));
    if (!link) throw linkEnded();
    return {
      share: toShare(row),
      key: row.key,
      passwordHash: row.passwordHash,
      name: link.target.name,
      sharerName: sharer.displayName,
    };
  }

  /** Expired shares give nothing already. This tells push, and ends what someone shared through a group that they have left. */
  async review(stopping: AbortSignal): Promise<void> {
    for (const audience of new Set((await this.database.all(DROP_EXPIRED_SHARES)).map((row) => row.audience)))
      await this.events.announce(audience);
    for (const { key } of await this.database.all(DEPENDENT_SHARERS)) {
      const user = stopping.aborted ? undefined : await this.owners.find(key, true);
      // Whether or not the view is behind: a share that is in the trash is no part of its stamp.
      if (user) await this.database.run(END_BASELESS_SHARES, audiencesOf(callerOf(user)), key, null);
    }
  }

  private rows(
    caller: Caller,
    homeRootId: number,
    { id, nodeId, children, reshares, received, after }: ListSharesRequest,
    limit: number,
  ): Promise<ShareRow[]> {
    const { database } = this;
    if (id !== undefined) return database.all(SHARE_BY_ID, id);
    if (received) return database.all(SHARES_RECEIVED, after, limit, audiencesOf(caller), caller.userKey);
    if (nodeId !== undefined)
      return database.all(children ? SHARES_OF_CHILDREN : SHARES_OF_NODE, after, limit, nodeId);
    return database.all(SHARES_MADE, after, limit, caller.userKey, reshares ? homeRootId : null);
  }
}

function toShare(row: ShareRow): Share {
  return create(ShareSchema, { ...row, hasPassword: row.passwordHash !== '' });
}
