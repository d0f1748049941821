import type { ServerResponse } from 'node:http';
import type { Answer, AnswerBody, Headers } from './answer.js';
import type { RequestBody } from './request-body.js';

/** Nothing that we serve may run in our origin or be kept by a shared cache, unless its route says so. */
const DEFAULT_HEADERS: Headers = {
  'Content-Security-Policy': "sandbox; default-src 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Cache-Control': 'private, no-cache',
};

/** Puts an answer on the wire at the pace of the client. */
export class AnswerWriter {
  constructor(
    private readonly response: ServerResponse,
    private readonly requestBody: RequestBody,
    private readonly idleTimeoutMs: number,
  ) {}

  async write(answer: Answer): Promise<void> {
    const { response } = this;
    if (typeof answer.body === 'string') {
      await this.writeWhole(answer, answer.body);
    } else {
      if (response.req.method !== 'HEAD') await this.writePieces(answer, answer.body);
      if (!response.headersSent) this.writeHead(answer);
      response.end();
    }
    response.req.resume();
    if (response.writableLength > 0) response.socket?.setTimeout(this.idleTimeoutMs);
  }

  private async writeWhole(answer: Answer, body: string): Promise<void> {
    const { response } = this;
    const hasLength = answer.status !== 204 && answer.status !== 304;
    const length: Headers = hasLength ? { 'Content-Length': Buffer.byteLength(body) } : {};
    if (!this.requestBody.spoilsConnection) {
      this.writeHead(answer, length);
      response.end(body);
      return;
    }
    // The client has the whole answer at once. Only the closing waits.
    this.writeHead(answer, { ...length, Connection: 'close' });
    response.flushHeaders();
    response.write(body);
    await this.requestBody.linger();
    response.end();
  }

  private async writePieces(answer: Answer, pieces: Exclude<AnswerBody, string>): Promise<void> {
    const { response } = this;
    for await (const piece of pieces) {
      if (!response.headersSent) this.writeHead(answer);
      if (!response.write(piece) && !response.destroyed) await this.waitForClient();
      if (response.destroyed) return;
    }
  }

  private writeHead({ status, headers }: Answer, more?: Headers): void {
    this.response.writeHead(status, { ...DEFAULT_HEADERS, ...more, ...headers });
  }

  /** The socket's own timeout sees partial writes, so it drops a silent client and never a slow one. */
  private waitForClient(): Promise<void> {
    const { response } = this;
    return new Promise((resolve) => {
      const wake = (): void => {
        response.off('drain', wake).off('close', wake).socket?.setTimeout(0);
        resolve();
      };
      response.on('drain', wake).on('close', wake).socket?.setTimeout(this.idleTimeoutMs);
    });
  }
}
