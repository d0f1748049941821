import { DavitError } from '@davit/errors';
import { parsePath, parseUrlPath } from '@davit/paths';
import { Controller, Get } from '@nestjs/common';
import type { Answer } from '../../http/exchange/answer.js';
import { type Exchange, Http } from '../../http/exchange/exchange.js';
import { PreviewDownloads } from '../../http/transfers/preview-downloads.js';
import { shapeIn } from './shapes.js';

/** Where Nextcloud's apps ask for previews. */
@Controller()
export class ThumbnailsController {
  constructor(private readonly previews: PreviewDownloads) {}

  @Get(['core/preview', 'core/preview.png'].flatMap((path) => [path, `index.php/${path}`]))
  preview(@Http() exchange: Exchange): Promise<Answer> {
    const query = new URLSearchParams(exchange.query);
    const [id, path] = [query.get('fileId'), query.get('file')];
    if (id === null && path === null)
      throw new DavitError('invalid-input', 'Name the file with "fileId" or "file".');
    // The apps send `oc:id` too, which has the instance's id after the number.
    return this.previews.send(
      exchange,
      id === null ? { path: parsePath(path ?? '') } : { id: parseInt(id, 10) },
      shapeIn(query),
    );
  }

  @Get(['apps/files/api/v1/thumbnail/*', 'index.php/apps/files/api/v1/thumbnail/*'])
  thumbnail(@Http() exchange: Exchange): Promise<Answer> {
    // Android encodes the slashes of the path too.
    const [x = '', y = '', ...path] = parseUrlPath(
      exchange.path.replace(/^.*?thumbnail\//, '').replace(/%2f/gi, '/'),
    );
    return this.previews.send(exchange, { path }, shapeIn(new URLSearchParams({ x, y })));
  }
}
