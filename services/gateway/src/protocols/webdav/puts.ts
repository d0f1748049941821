import { Bus, type Client } from '@davit/bus';
import { ContentStore, External } from '@davit/content';
import { MetadataService, newChange, required, type Written } from '@davit/contracts';
import { orIfExternal } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { parseChecksums } from '../../base/content/checksums.js';
import { ContentReceiver, passOn } from '../../base/content/content-receiver.js';
import { Instance } from '../../base/instance/instance.js';
import { Files } from '../../features/files/files.js';
import type { Answer } from '../../http/exchange/answer.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import { fileBodyOf } from '../../http/transfers/file-body.js';
import type { DavRequest, Target, Times } from './dav-request.js';
import { writtenAnswer } from './node-headers.js';

/** A whole file in one request. */
@Injectable()
export class Puts {
  private readonly metadata: Client<typeof MetadataService>;

  constructor(
    bus: Bus,
    private readonly files: Files,
    private readonly receiver: ContentReceiver,
    private readonly instance: Instance,
    private readonly external: External,
    private readonly content: ContentStore,
  ) {
    this.metadata = bus.client(MetadataService);
  }

  async put(request: DavRequest): Promise<Answer> {
    const [target, times] = [request.target(), request.times()];
    const instance = await this.instance.info();
    return writtenAnswer(await this.store(request.exchange, target, times), instance, times);
  }

  /** Makes the request's body the file at the target. */
  async store(exchange: Exchange, target: Target & { rename?: boolean }, times: Times): Promise<Written> {
    const checksums = parseChecksums(exchange.header('oc-checksum'));
    const { source, length, worthChecking } = fileBodyOf(exchange, exchange.byteCount('OC-Total-Length'));
    const { room, external } = worthChecking ? await this.metadata.checkPut({ ...target, size: length }) : {};
    const incoming = { caller: target.caller, source, length, room, checksums };
    const value = { ...target, ...times };
    if (external) return this.external.perform({ request: { case: 'put', value } }, passOn(incoming));
    return this.receiver.receive(incoming, ({ blob, checksums: computed }) => {
      const here = this.metadata
        .put({ change: newChange(), ...value, blob, checksums: computed })
        .then(({ written }) => required(written));
      return orIfExternal(here, () =>
        this.files
          .putFromBlobs(value, blob ? [blob] : [], computed)
          .finally(() => blob && this.content.discard(blob)),
      );
    });
  }
}
