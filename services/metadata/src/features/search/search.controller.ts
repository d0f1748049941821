import { Handles, type Response } from '@davit/bus';
import { required, type SearchRequest, SearchService } from '@davit/contracts';
import { Database } from '@davit/database';
import { Controller } from '@nestjs/common';
import { findFolder } from '../reading/reader.js';
import { Locator } from '../../views/locator.js';
import { Views } from '../../views/views.js';
import { Search } from './search.js';

const rpc = SearchService.method;

@Controller()
export class SearchController {
  constructor(
    private readonly database: Database,
    private readonly views: Views,
  ) {}

  @Handles(rpc.search)
  search(request: SearchRequest): Response<typeof rpc.search> {
    const caller = required(request.caller);
    return this.views.prepared(caller, () =>
      this.database.transaction(async (sql) => {
        const opened = await this.views.openIn(sql, caller, request.path);
        const scope = await findFolder(opened.tree, { caller, path: request.path });
        return new Search(sql, await Locator.of(opened), request).run(scope);
      }, 'REPEATABLE READ READ ONLY'),
    );
  }
}
