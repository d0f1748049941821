import { Injectable } from '@nestjs/common';
import { Instance } from '../../base/instance/instance.js';
import { Files } from '../../features/files/files.js';
import type { Answer } from '../../http/exchange/answer.js';
import { incomingFileOf } from '../../http/transfers/file-body.js';
import type { DavRequest } from './dav-request.js';
import { writtenAnswer } from './node-headers.js';

/** A whole file in one request. */
@Injectable()
export class Puts {
  constructor(
    private readonly files: Files,
    private readonly instance: Instance,
  ) {}

  async put(request: DavRequest): Promise<Answer> {
    const [target, times] = [request.target(), request.times()];
    const instance = await this.instance.info();
    return writtenAnswer(
      await this.files.put(target, times, incomingFileOf(request.exchange)),
      instance,
      times,
    );
  }
}
