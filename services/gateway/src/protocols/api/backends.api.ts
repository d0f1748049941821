import { backendSchema, oauthSchema, pageOf } from '@davit/api';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { Mounts } from '../../features/mounts/mounts.js';
import type { Answer } from '../../http/exchange/answer.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const BACKENDS = operation({
  method: 'GET',
  path: '/backends',
  summary: 'The kinds of external storage, with their options',
  access: 'account',
  gives: pageOf('backends', backendSchema),
});

const OAUTH = operation({
  method: 'POST',
  path: '/backends/{name}/oauth',
  summary: 'Where to get an OAuth 2 token for these options',
  access: 'account',
  body: z.strictObject({ options: z.record(z.string(), z.string()) }),
  gives: oauthSchema,
});

@Controller()
export class BackendsApi {
  constructor(private readonly mounts: Mounts) {}

  @Serves(BACKENDS)
  async backends({ links }: ApiRequest<typeof BACKENDS>): Promise<Answer> {
    const backends = z.array(backendSchema.omit({ _links: true })).parse(await this.mounts.backends());
    return hal(
      200,
      links.page(
        'backends',
        backends.map((backend) => ({
          ...backend,
          _links: {
            oauth: links.to('backends', backend.name, 'oauth'),
            mountChecks: links.to('mounts', 'checks'),
          },
        })),
        undefined,
      ),
    );
  }

  @Serves(OAUTH)
  async oauth({ param, body }: ApiRequest<typeof OAUTH>): Promise<Answer> {
    return hal(200, oauthSchema.parse(await this.mounts.describeOAuth(param('name'), body.options)));
  }
}
