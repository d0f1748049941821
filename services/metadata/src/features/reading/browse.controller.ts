import { Handles, type Response } from '@davit/bus';
import {
  BrowseService,
  type GetViewRequest,
  type ListChangesRequest,
  type ListPageRequest,
  required,
} from '@davit/contracts';
import { Database, statement } from '@davit/database';
import { Controller } from '@nestjs/common';
import { listChanges } from './change-feed.js';
import { present } from '../../tree/present.js';
import { Views } from '../../views/views.js';
import { listPage } from './pages.js';

const rpc = BrowseService.method;

const TOTALS = statement<[], { bytes: number }>(
  'totals',
  'SELECT coalesce(sum(n.size), 0)::bigint AS bytes FROM storages s JOIN nodes n ON n.id = s.root_id WHERE s.owner_key IS NOT NULL',
);

@Controller()
export class BrowseController {
  constructor(
    private readonly database: Database,
    private readonly views: Views,
  ) {}

  @Handles(rpc.listPage)
  listPage(request: ListPageRequest): Response<typeof rpc.listPage> {
    return this.views.prepared(required(request.caller), () => listPage(this.database, this.views, request));
  }

  @Handles(rpc.listChanges)
  listChanges(request: ListChangesRequest): Response<typeof rpc.listChanges> {
    return this.views.prepared(required(request.caller), () =>
      listChanges(this.database, this.views, request),
    );
  }

  @Handles(rpc.getView)
  async getView({ caller }: GetViewRequest): Response<typeof rpc.getView> {
    const { home } = await this.views.open(required(caller), []);
    return {
      storageIds: (await home.ownLinks()).map(({ storageId }) => storageId),
      rootEtag: (await present(home, await home.find([]))).etag,
    };
  }

  @Handles(rpc.getTotals)
  getTotals(): Response<typeof rpc.getTotals> {
    return this.database.one(TOTALS);
  }
}
