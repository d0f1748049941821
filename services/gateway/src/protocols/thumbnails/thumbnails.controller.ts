import { DavitError } from '@davit/errors';
import { parsePath, parseUrlPath } from '@davit/paths';
import { Controller, Get } from '@nestjs/common';
import { z } from 'zod';
import { Previews, shapeIn } from '../../features/previews/previews.js';
import type { Answer } from '../../http/exchange/answer.js';
import { type Exchange, Http } from '../../http/exchange/exchange.js';
import { type ApiRequest, operation, Serves } from '../api/operation.js';

const PREVIEW = operation({
  method: 'GET',
  path: '/files/{id}/preview',
  summary: 'A thumbnail of an image',
  access: 'files',
  query: z.strictObject({
    width: z.coerce.number().int().min(1).max(4096).default(256),
    height: z.coerce.number().int().min(1).max(4096).default(256),
    mode: z.enum(['fit', 'crop', 'cover']).default('fit'),
  }),
  gives: 'bytes',
});

@Controller()
export class PreviewsController {
  constructor(private readonly previews: Previews) {}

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

  @Serves(PREVIEW)
  inApi({ exchange, param, query }: ApiRequest<typeof PREVIEW>): Promise<Answer> {
    return this.previews.send(exchange, { id: Number(param('id')) }, query);
  }
}
