import { required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import {
  Controller,
  Copy,
  Delete,
  Get,
  Lock,
  Mkcol,
  Move,
  Options,
  Propfind,
  Proppatch,
  Put,
  Unlock,
} from '@nestjs/common';
import type { PublicLink } from '../../base/identity/identity.js';
import { Files } from '../../features/files/files.js';
import { checkMayRead, dropTarget, mayRead } from '../../features/public-links/visitor-rights.js';
import { Anonymous, ForVisitors } from '../../http/access/access.js';
import { Answer } from '../../http/exchange/answer.js';
import { DAV_METHODS } from '../../http/exchange/failures.js';
import { Downloads } from '../../http/transfers/downloads.js';
import { incomingFileOf } from '../../http/transfers/file-body.js';
import { Dav, type DavRequest } from './dav-request.js';
import { Listings } from './listings.js';
import { Locks } from './locks.js';
import { PropertyUpdates } from './property-updates.js';
import { Puts } from './puts.js';
import { TreeChanges } from './tree-changes.js';

/** A public link's files. Metadata checks its rights as it does a share's. */
@Controller(['public.php/webdav', 'public.php/webdav/*', 'public.php/dav/files/*'])
@ForVisitors()
export class PublicDavController {
  constructor(
    private readonly downloads: Downloads,
    private readonly puts: Puts,
    private readonly listings: Listings,
    private readonly properties: PropertyUpdates,
    private readonly tree: TreeChanges,
    private readonly locks: Locks,
    private readonly files: Files,
  ) {}

  @Options()
  @Anonymous()
  options(): Answer {
    return new Answer(200, {
      DAV: '1, 2, 3',
      'MS-Author-Via': 'DAV',
      Allow: DAV_METHODS.replace('POST, ', ''),
    });
  }

  @Get()
  get(@Dav() request: DavRequest): Promise<Answer> {
    return this.downloads.send(request.exchange, readable(request).target());
  }

  /** Through a link that only takes uploads, every one gets a free name and the same answer. The link's page asks for that too. */
  @Put()
  async put(@Dav() request: DavRequest): Promise<Answer> {
    const { exchange, path } = request;
    if (exchange.header('oc-chunked') !== undefined)
      throw new DavitError('invalid-input', 'A public link takes each file in one request.');
    if (mayRead(linkOf(request)) && new URLSearchParams(exchange.query).get('onConflict') !== 'rename')
      return this.puts.put(request);
    await this.files.put(dropTarget(exchange.identity, path), request.times(), incomingFileOf(exchange));
    return new Answer(201);
  }

  @Propfind()
  propfind(@Dav() request: DavRequest): Promise<Answer> {
    return this.listings.propfind(readable(request));
  }

  @Proppatch()
  proppatch(@Dav() request: DavRequest): Promise<Answer> {
    return this.properties.proppatch(readable(request));
  }

  @Mkcol()
  mkcol(@Dav() request: DavRequest): Promise<Answer> {
    return this.tree.makeFolder(readable(request));
  }

  @Delete()
  delete(@Dav() request: DavRequest): Promise<Answer> {
    return this.tree.remove(readable(request));
  }

  @Move()
  move(@Dav() request: DavRequest): Promise<Answer> {
    return this.tree.move(readable(request));
  }

  @Copy()
  copy(@Dav() request: DavRequest): Promise<Answer> {
    return this.tree.copy(readable(request));
  }

  @Lock()
  lock(@Dav() request: DavRequest): Promise<Answer> {
    return this.locks.lock(readable(request));
  }

  @Unlock()
  unlock(@Dav() request: DavRequest): Promise<Answer> {
    return this.locks.unlock(readable(request));
  }
}

function linkOf({ exchange }: DavRequest): PublicLink {
  return required(exchange.identity.link);
}

function readable(request: DavRequest): DavRequest {
  checkMayRead(linkOf(request));
  return request;
}
