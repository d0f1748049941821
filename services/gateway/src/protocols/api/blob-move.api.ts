import { blobMoveSchema } from '@davit/api';
import { Bus } from '@davit/bus';
import { BlobsService } from '@davit/contracts';
import { Logger } from '@davit/telemetry';
import { Controller } from '@nestjs/common';
import { audit } from '../../base/identity/audit.js';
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
  constructor(
    private readonly bus: Bus,
    private readonly log: Logger,
  ) {}

  @Serves(PROGRESS)
  progress({ links }: ApiRequest<typeof PROGRESS>): Promise<Answer> {
    return this.answer(links, false);
  }

  @Serves(START)
  async start({ exchange, links }: ApiRequest<typeof START>): Promise<Answer> {
    const answer = await this.answer(links, true);
    audit(this.log, exchange.identity, 'blob-move-started', {});
    return answer;
  }

  private async answer(links: Links, start: boolean): Promise<Answer> {
    return hal(
      200,
      blobMoveSchema.parse({
        ...(await this.bus.client(BlobsService).moveBlobs({ start })),
        _links: { self: links.to('blob-move') },
      }),
    );
  }
}
