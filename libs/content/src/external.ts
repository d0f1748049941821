import { type ClientRequest, request as httpRequest, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { fromBinary, type MessageInitShape } from '@bufbuild/protobuf';
import type { ByteRange } from '@davit/blob-store';
import { Bus, type Client } from '@davit/bus';
import {
  BackendsService,
  type Backing,
  type IssueTicketRequestSchema,
  type OperationSchema,
  type Written,
  WrittenSchema,
} from '@davit/contracts';
import { fromFailure } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { z } from 'zod';

export interface OutgoingBody {
  readonly pieces: AsyncIterable<Uint8Array>;
  readonly size: number | undefined;
  /** Called after the last piece. If it throws, nothing is stored. */
  checksums(): string;
}

/** Work on external storage, which the mounts service does when it is sent the ticket that it gave for it. */
@Injectable()
export class External {
  private readonly backends: Client<typeof BackendsService>;

  constructor(bus: Bus) {
    this.backends = bus.client(BackendsService);
  }

  /** Resolves once the file is known to be the version in `backing`. */
  read(backing: Backing, range: ByteRange): Promise<AsyncIterable<Uint8Array>> {
    return this.send({ work: { case: 'read', value: { backing, ...range } } });
  }

  async perform(operation: MessageInitShape<typeof OperationSchema>, body?: OutgoingBody): Promise<Written> {
    return fromBinary(
      WrittenSchema,
      await buffer(
        await this.send({ work: { case: 'operation', value: operation }, size: body?.size }, body),
      ),
    );
  }

  private async send(
    ticket: MessageInitShape<typeof IssueTicketRequestSchema>,
    body?: OutgoingBody,
  ): Promise<IncomingMessage> {
    // The mounts service asks for the bytes once its checks have passed, and only then is their sender asked.
    const waits = body !== undefined && body.size !== 0;
    const request = httpRequest((await this.backends.issueTicket(ticket)).url, {
      method: 'POST',
      agent: false,
      headers: { 'transfer-encoding': 'chunked', ...(waits && { expect: '100-continue' }) },
    });
    request.setSocketKeepAlive(true, 10_000);
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request.on('response', resolve).on('error', reject).flushHeaders();
      const begin = (): void =>
        void pour(body, request).catch((error: Error) => {
          reject(error);
          request.destroy();
        });
      if (waits) request.once('continue', begin);
      else begin();
    });
    if (response.statusCode === 200) return response;
    let text = '';
    for await (const piece of response.setEncoding('utf8')) if ((text += String(piece)).endsWith('\n')) break;
    request.destroy();
    throw fromFailure(failureSchema.parse(JSON.parse(text)));
  }
}

const failureSchema = z.object({
  kind: z.string(),
  message: z.string(),
  reason: z.string(),
  cause: z.string(),
});

async function pour(body: OutgoingBody | undefined, request: ClientRequest): Promise<void> {
  if (body) {
    await pipeline(body.pieces, request, { end: false });
    request.addTrailers({ 'x-checksums': body.checksums() });
  }
  request.end();
}
