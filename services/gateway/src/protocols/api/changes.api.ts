import { type ApiChange, changesSchema, pageQuery } from '@davit/api';
import { ChangeKind, type FileChanged } from '@davit/contracts';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { ChangeFeed, type Follower } from '../../features/changes/change-feed.js';
import { Authenticator } from '../../features/sign-in/authenticator.js';
import type { Answer } from '../../http/exchange/answer.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const MAX_WAIT_SECONDS = 300;

const CHANGES = operation({
  method: 'GET',
  path: '/changes',
  summary: 'What changed since a cursor. Answers 410 when the cursor has expired',
  access: 'files',
  query: z.strictObject({
    cursor: z.string().default('').describe('Without it, the answer holds only the cursor of this moment.'),
    wait: z.coerce
      .number()
      .int()
      .min(0)
      .max(MAX_WAIT_SECONDS)
      .default(0)
      .describe('Seconds to wait for a first change.'),
    limit: pageQuery.shape.limit,
  }),
  gives: changesSchema,
});

const KINDS: Partial<Record<ChangeKind, ApiChange['kind']>> = {
  [ChangeKind.CREATED]: 'created',
  [ChangeKind.WRITTEN]: 'written',
  [ChangeKind.MOVED]: 'moved',
  [ChangeKind.REMOVED]: 'removed',
};

@Controller()
export class ChangesApi {
  constructor(
    private readonly feed: ChangeFeed,
    private readonly authenticator: Authenticator,
  ) {}

  @Serves(CHANGES)
  async list({ exchange, links, query }: ApiRequest<typeof CHANGES>): Promise<Answer> {
    const follower: Follower = {
      user: exchange.user,
      identify: () => this.authenticator.identifyHeader(exchange.authorization, exchange.address),
      stillWaiting: () => !exchange.isAbandoned && !exchange.isLastOnConnection,
    };
    const { changes, cursor, more } = await this.feed.read(follower, query);
    return hal(200, {
      cursor,
      more,
      _embedded: { changes: changes.map((change) => represent(links, change)) },
      _links: { self: links.here(), next: links.here({ cursor }) },
    });
  }
}

function represent(
  links: Links,
  { kind, nodeId, isFolder, path, oldPath, etag, size, time }: FileChanged,
): ApiChange {
  return {
    kind: KINDS[kind] ?? 'properties',
    id: nodeId,
    type: isFolder ? 'folder' : 'file',
    path,
    oldPath: oldPath || undefined,
    etag,
    size,
    time: new Date(time).toISOString(),
    _links: { file: links.to('files', nodeId) },
  };
}
