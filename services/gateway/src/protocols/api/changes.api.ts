import { setTimeout as sleep } from 'node:timers/promises';
import { type ApiChange, changesSchema, pageQuery } from '@davit/api';
import { Bus, type Client } from '@davit/bus';
import { BrowseService, callerOf, ChangeKind, type FileChanged } from '@davit/contracts';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { ChangeNotices } from '../../features/changes/change-notices.js';
import { Authenticator } from '../../features/sign-in/authenticator.js';
import type { Answer } from '../../http/exchange/answer.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const MAX_WAIT_SECONDS = 300;
/** A notice can be lost, so a wait also looks by itself this often. */
const LOOK_AGAIN_MS = 5000;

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
  private readonly browse: Client<typeof BrowseService>;

  constructor(
    bus: Bus,
    private readonly notices: ChangeNotices,
    private readonly authenticator: Authenticator,
  ) {
    this.browse = bus.client(BrowseService);
  }

  @Serves(CHANGES)
  async list({ exchange, links, query }: ApiRequest<typeof CHANGES>): Promise<Answer> {
    const deadline = Date.now() + (query.cursor === '' ? 0 : query.wait * 1000);
    let changed = new AbortController();
    // Listening begins before the first look, so that no change falls between the two.
    const stopListening =
      query.wait > 0 ? await this.notices.listen(exchange.user, 50, () => changed.abort()) : undefined;
    try {
      for (;;) {
        const { user } = await this.authenticator.identify(exchange);
        const { changes, cursor, more } = await this.browse.listChanges({
          caller: callerOf(user),
          cursor: query.cursor,
          limit: query.limit,
        });
        if (
          changes.length > 0 ||
          more ||
          Date.now() >= deadline ||
          exchange.isAbandoned ||
          exchange.isLastOnConnection
        ) {
          const _links = { self: links.here(), next: links.here({ cursor }) };
          return hal(200, {
            cursor,
            more,
            _embedded: { changes: changes.map((change) => represent(links, change)) },
            _links,
          });
        }
        await sleep(Math.min(LOOK_AGAIN_MS, deadline - Date.now()), undefined, {
          signal: changed.signal,
        }).catch(() => undefined);
        changed = new AbortController();
      }
    } finally {
      stopListening?.();
    }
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
