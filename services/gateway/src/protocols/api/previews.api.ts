import { Controller } from '@nestjs/common';
import { z } from 'zod';
import type { Answer } from '../../http/exchange/answer.js';
import { PreviewDownloads } from '../../http/transfers/preview-downloads.js';
import { type ApiRequest, operation, Serves } from './operation.js';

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
export class PreviewsApi {
  constructor(private readonly previews: PreviewDownloads) {}

  @Serves(PREVIEW)
  download({ exchange, param, query }: ApiRequest<typeof PREVIEW>): Promise<Answer> {
    return this.previews.send(exchange, { id: Number(param('id')) }, query);
  }
}
