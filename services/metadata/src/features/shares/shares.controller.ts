import { Handles, type Response } from '@davit/bus';
import {
  type CreateShareRequest,
  type DeleteShareRequest,
  type EndSharesRequest,
  type ListSharesRequest,
  type OpenLinkRequest,
  required,
  SharesService,
  type UpdateShareRequest,
} from '@davit/contracts';
import { Database } from '@davit/database';
import { Controller } from '@nestjs/common';
import { Changes } from '../../views/changes.js';
import { ViewEvents } from '../../views/view-events.js';
import { Views } from '../../views/views.js';
import { type Submission, Writer } from '../../writing/writer.js';
import { planShare, planShareUpdate, planUnshare } from './rules.js';
import { Shares } from './shares.js';
import { END_SHARES_FOR, SHARE_BY_ID } from './shares.sql.js';

const rpc = SharesService.method;

/** A share changes under the lock of its node's storage. */
@Controller()
export class SharesController {
  constructor(
    private readonly database: Database,
    private readonly shares: Shares,
    private readonly changes: Changes,
    private readonly writer: Writer,
    private readonly views: Views,
    private readonly events: ViewEvents,
  ) {}

  @Handles(rpc.createShare)
  async create(request: CreateShareRequest): Response<typeof rpc.createShare> {
    const created = await this.changes.submit(rpc.createShare, request, (situation) =>
      planShare(situation, request),
    );
    await this.events.announce(request.audience);
    return created;
  }

  @Handles(rpc.updateShare)
  async update(request: UpdateShareRequest): Response<typeof rpc.updateShare> {
    return this.writer.submit(rpc.updateShare, await this.submission(request), (situation) =>
      planShareUpdate(situation, request),
    );
  }

  @Handles(rpc.deleteShare)
  async delete(request: DeleteShareRequest): Response<typeof rpc.deleteShare> {
    const submission = await this.submission(request);
    await this.writer.submit(rpc.deleteShare, submission, (situation) => planUnshare(situation, request));
    // Leaving a group's share changes no stamp.
    await this.views.settle(submission.caller);
    return {};
  }

  @Handles(rpc.listShares)
  list(request: ListSharesRequest): Response<typeof rpc.listShares> {
    return this.shares.list(request);
  }

  @Handles(rpc.openLink)
  openLink({ token }: OpenLinkRequest): Response<typeof rpc.openLink> {
    return this.shares.openLink(token);
  }

  @Handles(rpc.endShares)
  async end({ audience }: EndSharesRequest): Response<typeof rpc.endShares> {
    if ((await this.database.run(END_SHARES_FOR, audience)) > 0) await this.events.announce(audience);
    return {};
  }

  /** A repeat of a change finds its share gone, and must still get its first answer. Any storage gives that. */
  private async submission({
    change,
    caller,
    id,
  }: UpdateShareRequest | DeleteShareRequest): Promise<Submission> {
    const { home } = await this.views.open(required(caller), []);
    const { storageId } = (await this.database.first(SHARE_BY_ID, id)) ?? home.storage;
    return { change: required(change), caller: required(caller), storageId, places: [] };
  }
}
