import {
  Controller,
  Copy,
  Delete,
  Get,
  Head,
  Lock,
  Mkcol,
  Move,
  Options,
  Post,
  Propfind,
  Proppatch,
  Put,
  Unlock,
} from '@nestjs/common';
import { Anonymous } from '../../http/access/access.js';
import type { Answer } from '../../http/exchange/answer.js';
import { Exchange, Http } from '../../http/exchange/exchange.js';
import { DAV_METHODS, methodNotAllowed } from '../../http/exchange/failures.js';
import { Downloads } from '../../http/transfers/downloads.js';
import { PreviewDownloads } from '../../http/transfers/preview-downloads.js';
import { shapeIn } from '../thumbnails/shapes.js';
import { isOfficeProbe } from './clients.js';
import { Dav, DavRequest } from './dav-request.js';
import { FILES_ROUTES } from './dav-urls.js';
import { Listings } from './listings.js';
import { Locks } from './locks.js';
import { DAV_OPTIONS } from './options.js';
import { PropertyUpdates } from './property-updates.js';
import { Puts } from './puts.js';
import { TreeChanges } from './tree-changes.js';
import { NumberedChunks } from './uploads/numbered-chunks.js';
import { TusUploads } from './uploads/tus-uploads.js';

/** The signed-in user's files, under both roots. */
@Controller(FILES_ROUTES)
export class FilesController {
  constructor(
    private readonly downloads: Downloads,
    private readonly puts: Puts,
    private readonly listings: Listings,
    private readonly properties: PropertyUpdates,
    private readonly tree: TreeChanges,
    private readonly locks: Locks,
    private readonly numberedChunks: NumberedChunks,
    private readonly tus: TusUploads,
    private readonly previews: PreviewDownloads,
  ) {}

  @Options()
  @Anonymous(isOfficeProbe)
  options(): Answer {
    return DAV_OPTIONS;
  }

  @Head()
  @Anonymous(isOfficeProbe)
  head(@Http() exchange: Exchange): Answer | Promise<Answer> {
    return exchange.signedIn ? this.get(new DavRequest(exchange, 'files')) : DAV_OPTIONS;
  }

  @Get()
  get(@Dav() request: DavRequest): Promise<Answer> {
    const { exchange, path } = request;
    const query = exchange.query === '' ? undefined : new URLSearchParams(exchange.query);
    return query?.get('preview') === '1'
      ? this.previews.send(exchange, { path }, shapeIn(query))
      : this.downloads.send(exchange, request.target());
  }

  @Put()
  put(@Http() exchange: Exchange): Promise<Answer> {
    return exchange.header('oc-chunked') === undefined
      ? this.puts.put(new DavRequest(exchange, 'files'))
      : this.numberedChunks.put(exchange);
  }

  @Post()
  post(@Dav() request: DavRequest): Answer | Promise<Answer> {
    if (request.header('tus-resumable') !== undefined) return this.tus.create(request);
    return methodNotAllowed(DAV_METHODS, 'POST starts a TUS upload, and needs the Tus-Resumable header.');
  }

  @Propfind()
  propfind(@Dav() request: DavRequest): Promise<Answer> {
    return this.listings.propfind(request);
  }

  @Proppatch()
  proppatch(@Dav() request: DavRequest): Promise<Answer> {
    return this.properties.proppatch(request);
  }

  @Mkcol()
  mkcol(@Dav() request: DavRequest): Promise<Answer> {
    return this.tree.makeFolder(request);
  }

  @Delete()
  delete(@Dav() request: DavRequest): Promise<Answer> {
    return this.tree.remove(request);
  }

  @Move()
  move(@Dav() request: DavRequest): Promise<Answer> {
    return this.tree.move(request);
  }

  @Copy()
  copy(@Dav() request: DavRequest): Promise<Answer> {
    return this.tree.copy(request);
  }

  @Lock()
  lock(@Dav() request: DavRequest): Promise<Answer> {
    return this.locks.lock(request);
  }

  @Unlock()
  unlock(@Dav() request: DavRequest): Promise<Answer> {
    return this.locks.unlock(request);
  }
}
