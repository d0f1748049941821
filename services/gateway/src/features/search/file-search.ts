import { Bus, type Client } from '@davit/bus';
import { type SearchRequestSchema, SearchService } from '@davit/contracts';
import { Injectable } from '@nestjs/common';
import type { Init } from '../../base/messages/init.js';
import { type LocatedFile, locatedFrom } from '../files/located-file.js';

export const MAX_SEARCH_RESULTS = 10_000;

export type SearchQuery = Init<typeof SearchRequestSchema> & { readonly limit: number };

@Injectable()
export class FileSearch {
  private readonly service: Client<typeof SearchService>;

  constructor(bus: Bus) {
    this.service = bus.client(SearchService);
  }

  /** Gives no more than `MAX_SEARCH_RESULTS`, whatever the limit. */
  async find(query: SearchQuery): Promise<{ files: LocatedFile[]; more: boolean }> {
    const limit = Math.min(query.limit, MAX_SEARCH_RESULTS);
    const { results, more } = await this.service.search({ ...query, limit });
    return { files: results.map(locatedFrom), more };
  }
}
