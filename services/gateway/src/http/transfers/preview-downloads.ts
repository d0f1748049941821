import { Injectable } from '@nestjs/common';
import { Previews, type PreviewSubject, type WantedShape } from '../../features/previews/previews.js';
import { Answer } from '../exchange/answer.js';
import type { Exchange } from '../exchange/exchange.js';

@Injectable()
export class PreviewDownloads {
  constructor(private readonly previews: Previews) {}

  async send(exchange: Exchange, file: PreviewSubject, shape: WantedShape): Promise<Answer> {
    const hasAlready = (etag: string): boolean => exchange.header('if-none-match')?.includes(etag) ?? false;
    const { etag: ETag, image } = await this.previews.get(exchange.caller, file, shape, hasAlready);
    if (!image) return new Answer(304, { ETag });
    return new Answer(
      200,
      { ETag, 'Content-Type': image.mediaType, 'Content-Length': image.size },
      image.bytes,
    );
  }
}
