import { type ApiConversion, type ApiEncryption, conversionSchema, encryptionSchema } from '@davit/api';
import type { Conversion } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { Encryption } from '../../features/encryption/encryption.js';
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
  constructor(private readonly encryption: Encryption) {}

  @Serves(READ)
  async read({ links }: ApiRequest<typeof READ | typeof ROTATE>): Promise<Answer> {
    const status: ApiEncryption = {
      ...(await this.encryption.status()),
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
    await this.encryption.rotateKeys(request.exchange.identity);
    return this.read(request);
  }

  @Serves(PROGRESS)
  async progress({ links }: ApiRequest<typeof PROGRESS>): Promise<Answer> {
    return answer(links, await this.encryption.conversion());
  }

  @Serves(CONVERT)
  async convert({ exchange, links, body: { to } }: ApiRequest<typeof CONVERT>): Promise<Answer> {
    return answer(links, await this.encryption.convert(exchange.identity, to));
  }
}

function answer(links: Links, conversion: Conversion | undefined): Answer {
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
