import { formatUrlPath } from '@davit/paths';
import { MAX_XML_BYTES, multistatus, parseXml, response } from '@davit/webdav';
import { Injectable } from '@nestjs/common';
import { Instance } from '../../../base/instance/instance.js';
import { People } from '../../../features/people/people.js';
import { FileSearch, MAX_SEARCH_RESULTS } from '../../../features/search/file-search.js';
import { Answer } from '../../../http/exchange/answer.js';
import type { Exchange } from '../../../http/exchange/exchange.js';
import { DavRequest } from '../dav-request.js';
import { detailsFor, NODE_PROPERTIES, type View } from '../node-properties.js';
import { type ParsedSearch, parseFilterFiles, parseSearch } from './basic-search.js';

/** SEARCH and REPORT. */
@Injectable()
export class Searches {
  constructor(
    private readonly files: FileSearch,
    private readonly instance: Instance,
    private readonly people: People,
  ) {}

  async search(exchange: Exchange): Promise<Answer> {
    const { scope, depth, ...query } = parseSearch(
      parseXml(await exchange.body.buffer(MAX_XML_BYTES), exchange.header('content-type')),
    );
    const below = exchange.site
      .withoutPrefix(scope.replace(/^https?:\/\/[^/]*/, ''))
      .replace(/^\/*(remote\.php\/dav\/)?/, '');
    // Android does not encode the scope.
    const encoded = Buffer.from(below)
      .toString('latin1')
      .replace(/%(?![\da-f]{2})|#/gi, encodeURIComponent);
    return this.answer(new DavRequest(exchange, 'files', `/remote.php/dav/${encoded}`), query, depth === '1');
  }

  async report(request: DavRequest): Promise<Answer> {
    return this.answer(request, parseFilterFiles(await request.xml()), false);
  }

  private async answer(
    request: DavRequest,
    { properties, limit = Infinity, ...query }: ParsedSearch,
    shallow: boolean,
  ): Promise<Answer> {
    const { caller, path, rootHref } = request;
    const selection = NODE_PROPERTIES.select(properties);
    const { files, more } = await this.files.find({
      caller,
      path,
      shallow,
      ...query,
      limit,
      details: detailsFor(selection),
    });
    const view: View = {
      request,
      instance: await this.instance.info(),
      names: await this.people.displayNames(files.map(({ node }) => node.ownerId)),
      topId: 0,
      used: 0,
      quota: undefined,
      isSearch: true,
    };
    const responses = files.map(({ node, path: own }) =>
      selection.render(rootHref + formatUrlPath(own) + (node.isFolder ? '/' : ''), node, view),
    );
    // RFC 5323, 2.3.1: a result that the server has cut says so.
    if (more && limit > MAX_SEARCH_RESULTS)
      responses.push(response(`${rootHref}/`, '<d:status>HTTP/1.1 507 Insufficient Storage</d:status>'));
    return Answer.xml(207, multistatus(responses.join('')));
  }
}
