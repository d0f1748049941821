import { required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import type { Path } from '@davit/paths';
import { multistatus } from '@davit/webdav';
import { Controller, Get, Move, Propfind } from '@nestjs/common';
import { Instance } from '../../../base/instance/instance.js';
import { History } from '../../../features/history/history.js';
import { Answer } from '../../../http/exchange/answer.js';
import { Downloads } from '../../../http/transfers/downloads.js';
import { nodeHeaders } from '../../../http/transfers/validators.js';
import { Dav, type DavRequest } from '../dav-request.js';
import { plainListing } from '../plain-listing.js';
import { pastProperties, plainFolder, readPropfind } from './past-properties.js';

const VERSION_PROPERTIES = pastProperties();

@Controller('remote.php/dav/versions/*')
export class VersionsController {
  constructor(
    private readonly history: History,
    private readonly downloads: Downloads,
    private readonly instance: Instance,
  ) {}

  @Propfind()
  async list(@Dav('versions') request: DavRequest): Promise<Answer> {
    const { exchange, path, href } = request;
    if (path.length === 0)
      return plainListing(exchange, { name: 'versions' }, [{ name: 'restore' }, { name: 'versions' }]);
    if (['restore', 'versions'].includes(path.join()))
      return plainListing(exchange, { name: path.join() }, []);
    const [fileId, number] = versionAt(path);
    const { deep, describe } = await readPropfind(request, VERSION_PROPERTIES, await this.instance.info());
    // Android takes a version's name from its date.
    const responses = (await this.history.versions(exchange.caller, fileId, number)).map((each) =>
      describe(number ? href : `${href}/${each.number}`, {
        node: { ...required(each.node), mtime: each.number },
      }),
    );
    return Answer.xml(
      207,
      multistatus(
        number
          ? responses.join('')
          : describe(href, { node: plainFolder(fileId) }) + (deep ? responses.join('') : ''),
      ),
    );
  }

  @Get()
  async download(@Dav('versions') { exchange, path }: DavRequest): Promise<Answer> {
    const [fileId, number = ''] = versionAt(path);
    const { node, blobs } = await this.history.version(exchange.caller, fileId, number);
    return this.downloads.sendFound(exchange, required(node), { blobs });
  }

  @Move()
  async restore(@Dav('versions') request: DavRequest): Promise<Answer> {
    const [fileId, number = ''] = versionAt(request.path);
    if (request.destination('versions')[0] !== 'restore')
      throw new DavitError('forbidden', 'To restore a version, move it into the folder "restore".');
    const instance = await this.instance.info();
    return new Answer(
      201,
      nodeHeaders(
        (await this.history.restoreVersion(request.exchange.caller, fileId, number)).node,
        instance,
      ),
    );
  }
}

function versionAt([folder, fileId = '', number, more]: Path): [fileId: string, number: string | undefined] {
  if (folder !== 'versions' || more !== undefined)
    throw new DavitError('not-found', 'There is nothing at this address.');
  return [fileId, number];
}
