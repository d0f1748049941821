import { hash } from 'node:crypto';
import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { Instance } from '../../../base/instance/instance.js';
import { CountedUploads } from '../../../features/uploads/counted-uploads.js';
import type { Completion } from '../../../features/uploads/upload-finisher.js';
import { Answer } from '../../../http/exchange/answer.js';
import type { Exchange } from '../../../http/exchange/exchange.js';
import { fileBodyOf } from '../../../http/transfers/file-body.js';
import { DavRequest } from '../dav-request.js';
import { writtenAnswer } from '../node-headers.js';

/** OC-Chunked, the first dialect: each chunk is PUT beside the file, and the last to arrive finishes it. */
@Injectable()
export class NumberedChunks {
  constructor(
    private readonly uploads: CountedUploads,
    private readonly instance: Instance,
  ) {}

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

    const chunk = { index, count, body };
    const finished = await this.uploads.add(ref, stated, chunk, () => !exchange.isAbandoned);
    return finished ? writtenAnswer(finished.written, instance, finished.times) : new Answer(201);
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
