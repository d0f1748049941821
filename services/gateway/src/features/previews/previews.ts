import { Bus, type Client } from '@davit/bus';
import { ContentStore } from '@davit/content';
import {
  type Caller,
  hasPreview,
  noPreview,
  PreviewRecordsService,
  PreviewsService,
  required,
  type Shape,
  variantOf,
} from '@davit/contracts';
import { Injectable } from '@nestjs/common';
import { FileReader, whileStale } from '../files/file-reader.js';

export type WantedShape = Pick<Shape, 'width' | 'height' | 'mode'>;

export type PreviewSubject = { path: string[] } | { id: number };

export interface Thumbnail {
  /** With its quotes. */
  readonly etag: string;
  /** Absent if the caller has it already. */
  readonly image?: { mediaType: string; size: number; bytes: AsyncIterable<Uint8Array> };
}

@Injectable()
export class Previews {
  private readonly records: Client<typeof PreviewRecordsService>;
  private readonly renderer: Client<typeof PreviewsService>;

  constructor(
    bus: Bus,
    private readonly reader: FileReader,
    private readonly content: ContentStore,
  ) {
    this.records = bus.client(PreviewRecordsService);
    this.renderer = bus.client(PreviewsService);
  }

  /** One that has been made before is served without the previews service. */
  get(
    caller: Caller,
    file: PreviewSubject,
    shape: WantedShape,
    hasAlready: (etag: string) => boolean,
  ): Promise<Thumbnail> {
    return whileStale(async () => {
      const { node, contentId, blobs, backing } = await this.reader.lookup({
        caller,
        ...file,
        blobs: true,
      });
      if (!node || !hasPreview(node)) throw noPreview();
      const etag = `"${node.etag}-${variantOf(shape).replace(' ', '-')}"`;
      if (hasAlready(etag)) return { etag };
      const key = backing ? { nodeId: node.id, variant: etag } : { contentId, variant: variantOf(shape) };
      const preview =
        (await this.records.findPreview({ key })).preview ??
        (await this.renderer.render({ key, shape, blobs, backing, userKey: caller.userKey })).preview;
      const blob = required(preview?.blob);
      const { mediaType } = required(preview);
      return { etag, image: { mediaType, size: blob.size, bytes: this.content.read([blob]) } };
    });
  }
}
