import { Bus, type Client } from '@davit/bus';
import { ContentStore } from '@davit/content';
import {
  hasPreview,
  MetadataService,
  noPreview,
  PreviewRecordsService,
  PreviewsService,
  required,
  type Shape,
  variantOf,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { Answer } from '../../http/exchange/answer.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import { whileStale } from '../files/files.js';

const MAX_EDGE = 4096;

export type WantedShape = Pick<Shape, 'width' | 'height' | 'mode'>;

/** From Nextcloud's parameters. -1 leaves a side free. */
export function shapeIn(query: URLSearchParams): WantedShape {
  const [width = 0, height = 0] = ['x', 'y'].map((name) => {
    const text = query.get(name) ?? '32';
    if (!/^(-1|[1-9]\d*)$/.test(text))
      throw new DavitError('invalid-input', `"${name}" must be a number of pixels, or -1.`);
    return Math.min(Math.max(0, Number(text)), MAX_EDGE);
  });
  if (width === 0 || height === 0)
    return { width: width || MAX_EDGE, height: height || MAX_EDGE, mode: 'fit' };
  return {
    width,
    height,
    mode: !/^(1|true)$/i.test(query.get('a') ?? '')
      ? 'crop'
      : query.get('mode') === 'cover'
        ? 'cover'
        : 'fit',
  };
}

@Injectable()
export class Previews {
  private readonly metadata: Client<typeof MetadataService>;
  private readonly records: Client<typeof PreviewRecordsService>;
  private readonly renderer: Client<typeof PreviewsService>;

  constructor(
    bus: Bus,
    private readonly content: ContentStore,
  ) {
    this.metadata = bus.client(MetadataService);
    this.records = bus.client(PreviewRecordsService);
    this.renderer = bus.client(PreviewsService);
  }

  /** One that has been made before is served without the previews service. */
  send(exchange: Exchange, file: { path: string[] } | { id: number }, shape: WantedShape): Promise<Answer> {
    return whileStale(async () => {
      const { caller } = exchange;
      const { node, contentId, blobs, backing } = await this.metadata.lookup({
        caller,
        ...file,
        blobs: true,
      });
      if (!node || !hasPreview(node)) throw noPreview();
      const ETag = `"${node.etag}-${variantOf(shape).replace(' ', '-')}"`;
      if (exchange.header('if-none-match')?.includes(ETag)) return new Answer(304, { ETag });
      const key = backing ? { nodeId: node.id, variant: ETag } : { contentId, variant: variantOf(shape) };
      const preview =
        (await this.records.findPreview({ key })).preview ??
        (await this.renderer.render({ key, shape, blobs, backing, userKey: caller.userKey })).preview;
      const blob = required(preview?.blob);
      return new Answer(
        200,
        { ETag, 'Content-Type': required(preview).mediaType, 'Content-Length': blob.size },
        this.content.read([blob]),
      );
    });
  }
}
