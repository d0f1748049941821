import { Controller, RequestMapping, RequestMethod, Search } from '@nestjs/common';
import type { Answer } from '../../../http/exchange/answer.js';
import { type Exchange, Http } from '../../../http/exchange/exchange.js';
import { Dav, type DavRequest } from '../dav-request.js';
import { FILES_ROUTES } from '../dav-urls.js';
import { Searches } from './searches.js';

@Controller()
export class SearchController {
  constructor(private readonly searches: Searches) {}

  @Search(['remote.php/dav', 'remote.php/dav/files/*'])
  search(@Http() exchange: Exchange): Promise<Answer> {
    return this.searches.search(exchange);
  }

  /** Nest has no decorator for REPORT, so the adapter routes what is marked QUERY as that. */
  @RequestMapping({ method: RequestMethod.QUERY, path: FILES_ROUTES })
  report(@Dav() request: DavRequest): Promise<Answer> {
    return this.searches.report(request);
  }
}
