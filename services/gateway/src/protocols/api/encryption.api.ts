import { type ApiConversion, type ApiEncryption, conversionSchema, encryptionSchema } from '@davit/api';
import { Bus, type Client } from '@davit/bus';
import { SETTINGS, type Settings } from '@davit/config';
import { BlobsService, type Conversion, EncryptionService } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Controller, Inject } from '@nestjs/common';
import { z } from 'zod';
import { audit } from '../../base/identity/audit.js';
import type { Answer } from '../../http/exchange/answer.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const READ = operation({
  method: 'GET',
  path: '/encryption',
  summary: 'What is sealed, and the keys',
  access: 'admin',
  gives: encryptionSchema,
});
const ROTATE = operation({
  ...READ,
  method: 'POST',
  path: '/encryption/rotations',
  summary: 'Start new storage keys',
});
const PROGRESS = operation({
  method: 'GET',
  path: '/encryption/conversion',
  summary: 'The latest conversion',
  access: 'admin',
  gives: conversionSchema,
});
const CONVERT = operation({
  ...PROGRESS,
  method: 'PUT',
  summary: 'Seal or open every blob, in the background',
  body: z.object({ to: conversionSchema.shape.to }),
});

@Controller()
export class EncryptionApi {
  private readonly encryption: Client<typeof EncryptionService>;

  constructor(
    private readonly bus: Bus,
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    this.encryption = bus.client(EncryptionService);
  }

  @Serves(READ)
  async read({ links }: ApiRequest<typeof READ | typeof ROTATE>): Promise<Answer> {
    const { current, retired, underPreviousMaster } = await this.encryption.getKeyStatus({});
    const { sealedBytes, plainBytes, unreferencedPlainBytes } = await this.bus
      .client(BlobsService)
      .countBlobs({});
    const status: ApiEncryption = {
      enabled: this.settings.encryption === 'on',
      sealedBytes,
      plainBytes,
      unreferencedPlainBytes,
      keys: { current, retired, underPreviousMaster },
      _links: {
        self: links.to('encryption'),
        conversion: links.to('encryption', 'conversion'),
        rotations: links.to('encryption', 'rotations'),
      },
    };
    return hal(200, status);
  }

  @Serves(ROTATE)
  async rotate(request: ApiRequest<typeof ROTATE>): Promise<Answer> {
    await this.encryption.rotateKeys({});
    audit(this.log, request.exchange.identity, 'keys-rotated', {});
    return this.read(request);
  }

  @Serves(PROGRESS)
  async progress({ links }: ApiRequest<typeof PROGRESS>): Promise<Answer> {
    return answer(links, await this.encryption.getConversion({}));
  }

  @Serves(CONVERT)
  async convert({ exchange, links, body: { to } }: ApiRequest<typeof CONVERT>): Promise<Answer> {
    const started = await this.encryption.startConversion({ seal: to === 'sealed' });
    audit(this.log, exchange.identity, 'conversion-started', { to });
    return answer(links, started);
  }
}

function answer(links: Links, { conversion }: { conversion?: Conversion | undefined }): Answer {
  if (!conversion) throw new DavitError('not-found', 'No conversion has been started.');
  const { seal, finished, totalBytes, doneBytes, failed } = conversion;
  const shown: ApiConversion = {
    to: seal ? 'sealed' : 'plain',
    finished,
    totalBytes,
    doneBytes,
    failed,
    _links: { self: links.to('encryption', 'conversion') },
  };
  return hal(200, shown);
}
