import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { create, toBinary } from '@bufbuild/protobuf';
import { type Settings, SETTINGS } from '@davit/config';
import {
  type IssueTicketRequest,
  type Operation,
  required,
  type Written,
  WrittenSchema,
} from '@davit/contracts';
import { DavitError, toDavitError, toFailure } from '@davit/errors';
import { currentRequestId, withRequestId } from '@davit/telemetry';
import { Inject, Injectable, type OnApplicationBootstrap, type OnApplicationShutdown } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { type FileSource, Operations } from './operations.js';
import { Reads } from './reads.js';
import { Transfers } from './transfers.js';

const LIFETIME_MS = 30_000;
const MAX_TICKETS = 10_000;

/**
 * The internal HTTP port. A ticket is a random name for work that was asked for over the bus, so the port
 * needs no key of its own, and does nothing for anyone who cannot use the bus.
 */
@Injectable()
export class Tickets implements OnApplicationBootstrap, OnApplicationShutdown {
  private readonly tickets = new LRUCache<string, { request: IssueTicketRequest; requestId: string }>({
    max: MAX_TICKETS,
    ttl: LIFETIME_MS,
  });
  private readonly server = createServer({ requestTimeout: 0 }, (request, response) =>
    this.accept(request, response),
  ).on('checkContinue', (request, response) => this.accept(request, response));
  private origin = '';

  constructor(
    private readonly reads: Reads,
    private readonly operations: Operations,
    private readonly transfers: Transfers,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    const { mountsAddress: host, mountsPort } = this.settings;
    await once(this.server.listen(mountsPort, host), 'listening');
    const address = this.server.address();
    this.origin = `http://${isIPv6(host) ? `[${host}]` : host}:${typeof address === 'object' ? address?.port : ''}`;
  }

  /** Work whose ticket is out is still taken, and has some time to end. */
  async onApplicationShutdown(): Promise<void> {
    for (let waits = 0; waits < 20 && [...this.tickets.keys()].length > 0; waits++) await sleep(50);
    const cutOff = setTimeout(() => this.server.closeAllConnections(), 30_000);
    await new Promise((resolve) => this.server.close(resolve));
    clearTimeout(cutOff);
  }

  issue(request: IssueTicketRequest): string {
    const path = `/${randomBytes(24).toString('base64url')}`;
    this.tickets.set(path, { request, requestId: currentRequestId() });
    return this.origin + path;
  }

  private accept(request: IncomingMessage, response: ServerResponse): void {
    const ticket = this.tickets.get(request.url ?? '');
    this.tickets.delete(request.url ?? '');
    response.setHeader('Connection', 'close');
    withRequestId(ticket?.requestId ?? '', () => {
      this.serve(ticket?.request, request, response).catch((error: unknown) => {
        if (response.headersSent) return void response.destroy();
        // The rest of the body is dropped first, so that its sender gets to see the answer.
        response.writeHead(409).write(`${JSON.stringify(toFailure(toDavitError(error)))}\n`);
        request.resume().once('close', () => response.end());
        if (request.complete) response.end();
      });
    });
  }

  private async serve(
    ticket: IssueTicketRequest | undefined,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    const { work, size } = ticket ?? {};
    if (work?.case === 'read') {
      // The status waits for the first piece, so that a failure before it keeps its cause.
      for await (const piece of await this.reads.open(required(work.value.backing), work.value)) {
        if (!response.write(piece))
          await new Promise<void>((resolve) => {
            const wake = (): void => void (response.off('drain', wake).off('close', wake), resolve());
            if (response.destroyed) resolve();
            else response.on('drain', wake).on('close', wake);
          });
        if (response.destroyed) return;
      }
      response.end();
    } else if (work?.case === 'operation') {
      const bytes: AsyncIterable<Uint8Array> = {
        [Symbol.asyncIterator]: () => {
          if (request.headers.expect !== undefined && !response.headersSent) response.writeContinue();
          return request.iterator({ destroyOnReturn: false });
        },
      };
      const written = await this.perform(work.value.request, {
        bytes,
        size,
        checksums: () => request.trailers['x-checksums'] ?? '',
      });
      response.end(toBinary(WrittenSchema, written ?? create(WrittenSchema)));
    } else {
      throw new DavitError('unavailable', 'The ticket has expired. Try again.');
    }
  }

  private perform(request: Operation['request'], body: FileSource): Promise<Written | undefined> {
    switch (request.case) {
      case 'put':
        return this.operations.put(request.value, body);
      case 'makeFolder':
        return this.operations.makeFolder(request.value);
      case 'patch':
        return this.operations.patch(request.value);
      case 'remove':
        return this.operations.remove(request.value).then(() => undefined);
      case 'move':
        return this.transfers.move(request.value);
      default:
        return this.transfers.copy(required(request.value));
    }
  }
}
