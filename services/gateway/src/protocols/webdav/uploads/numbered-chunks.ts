import { hash } from 'node:crypto';
import { Bus, type Client } from '@davit/bus';
import { newChange, required, UploadsService, type Written } from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { formatChecksums, parseChecksums } from '../../../base/content/checksums.js';
import { Instance } from '../../../base/instance/instance.js';
import { Chunks, type UploadRef } from '../../../features/uploads/chunks.js';
import { type Completion, UploadFinisher } from '../../../features/uploads/upload-finisher.js';
import { notesOf, timesIn } from '../../../features/uploads/upload-notes.js';
import { Answer } from '../../../http/exchange/answer.js';
import type { Exchange } from '../../../http/exchange/exchange.js';
import { fileBodyOf } from '../../../http/transfers/file-body.js';
import { DavRequest } from '../dav-request.js';
import { writtenAnswer } from '../node-headers.js';

/** OC-Chunked, the first dialect: each chunk is PUT beside the file, and the last to arrive finishes it. */
@Injectable()
export class NumberedChunks {
  private readonly uploads: Client<typeof UploadsService>;

  constructor(
    bus: Bus,
    private readonly chunks: Chunks,
    private readonly finisher: UploadFinisher,
    private readonly instance: Instance,
  ) {
    this.uploads = bus.client(UploadsService);
  }

  async put(exchange: Exchange): Promise<Answer> {
    const { fileUrlPath, transferId, count, index } = parseChunkUrl(exchange.path);
    const request = new DavRequest(exchange, 'files', fileUrlPath);
    const { caller, path } = request;
    const ref = { caller, key: `v1:${hash('sha256', JSON.stringify([path, transferId, count]))}` };
    const stated: Completion = {
      path,
      conditions: request.conditions(),
      times: request.times(),
      checksums: request.checksums(),
      totalSize: exchange.byteCount('OC-Total-Length'),
    };
    const body = fileBodyOf(exchange);
    const instance = await this.instance.info();

    const earlier = await this.earlierAnswer(request, ref, stated);
    if (earlier) return writtenAnswer(earlier, instance, stated.times);

    const { totalSize, conditions } = stated;
    await this.uploads.startUpload({
      change: newChange(),
      ...ref,
      totalSize,
      target: path,
      conditions,
      join: true,
      restart: true,
    });
    // The chunk that states the checksum or the time need not be the last to arrive.
    const notes = notesOf(stated.times, formatChecksums(stated.checksums));
    const upload = await this.chunks.add(ref, { name: String(index), body, notes });
    if (upload.chunkCount < count) return new Answer(201);

    const completion = {
      ...stated,
      times: timesIn(upload.notes),
      checksums: parseChecksums(upload.notes.checksums),
    };
    return writtenAnswer(
      await this.finisher.finishOrDrop(exchange, ref, completion),
      instance,
      completion.times,
    );
  }

  /** Clients reuse transfer ids, so only a checksum can tell a repeated last chunk from a new upload. */
  private async earlierAnswer(
    request: DavRequest,
    ref: UploadRef,
    stated: Completion,
  ): Promise<Written | undefined> {
    if (stated.checksums.size === 0) return undefined;
    try {
      const { finished } = required((await this.uploads.getUpload(ref)).upload);
      return finished && (await this.finisher.finish(request.exchange, ref, stated));
    } catch (error) {
      if (isKind(error, 'not-found') || isKind(error, 'conflict')) return undefined;
      throw error;
    }
  }
}

/** The suffix comes off before the name is checked, or the longest names would not fit. */
function parseChunkUrl(urlPath: string): {
  fileUrlPath: string;
  transferId: string;
  count: number;
  index: number;
} {
  const [, fileUrlPath, transferId, count, index] =
    /^(.*[^/])-chunking-(\w+)-(\d{1,9})-(\d{1,9})$/s.exec(urlPath) ?? [];
  if (fileUrlPath === undefined || transferId === undefined || Number(index) >= Number(count)) {
    const message =
      'With OC-Chunked, the name must be NAME-chunking-TRANSFERID-COUNT-INDEX, with INDEX below COUNT.';
    throw new DavitError('invalid-input', message);
  }
  return { fileUrlPath, transferId, count: Number(count), index: Number(index) };
}
