import { blobMoveSchema } from '@davit/api';
import type { MoveBlobsResponse } from '@davit/contracts';
import { Controller } from '@nestjs/common';
import { BlobMove } from '../../features/blob-move/blob-move.js';
import type { Answer } from '../../http/exchange/answer.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const PROGRESS = operation({
  method: 'GET',
  path: '/blob-move',
  summary: 'How far the move to another blob store has come',
  access: 'admin',
  gives: blobMoveSchema,
});
const START = operation({
  ...PROGRESS,
  method: 'POST',
  summary: 'Copy every blob from the previous store, in the background',
});

@Controller()
export class BlobMoveApi {
  constructor(private readonly move: BlobMove) {}

  @Serves(PROGRESS)
  async progress({ links }: ApiRequest<typeof PROGRESS>): Promise<Answer> {
    return answer(links, await this.move.progress());
  }

  @Serves(START)
  async start({ exchange, links }: ApiRequest<typeof START>): Promise<Answer> {
    return answer(links, await this.move.start(exchange.identity));
  }
}

function answer(links: Links, progress: MoveBlobsResponse): Answer {
  return hal(200, blobMoveSchema.parse({ ...progress, _links: { self: links.to('blob-move') } }));
}
