import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { freePort } from '@davit/test-servers';
import { onTestFinished } from 'vitest';
import { S3BlobStore, type S3StoreOptions } from '../index.js';

export interface Seen {
  readonly method: string;
  readonly url: string;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: Buffer;
}

export interface Reply {
  readonly status: number;
  readonly headers?: http.OutgoingHttpHeaders;
  readonly body?: Buffer | string;
}

export async function opened(options: S3StoreOptions) {
  const store = await S3BlobStore.open(options);
  onTestFinished(() => store.close());
  return store;
}

/** A server on loopback for this test. Where `answer` gives nothing, it breaks the connection. */
export async function served(answer: (request: Seen) => Reply | undefined | Promise<Reply | undefined>) {
  const seen: Seen[] = [];
  const server = http.createServer(async (incoming, response) => {
    const { method = '', url = '', headers } = incoming;
    const request = { method, url, headers, body: await buffer(incoming) };
    seen.push(request);
    const reply = await answer(request);
    if (reply) response.writeHead(reply.status, reply.headers).end(reply.body);
    else response.destroy();
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${port}`, port, seen };
}

export async function forward(origin: string, { method, url, headers, body }: Seen): Promise<Reply> {
  const [reply] = await once(http.request(origin + url, { method, headers }).end(body), 'response');
  return { status: reply.statusCode, headers: reply.headers, body: await buffer(reply) };
}

export function refusal(status: number, code: string, more = ''): Reply {
  return { status, body: `<?xml version="1.0"?><Error><Code>${code}</Code>${more}</Error>` };
}
