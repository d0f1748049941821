import type { IncomingMessage, ServerResponse } from 'node:http';
import { DavitError } from '@davit/errors';

/** A refused body up to this size is read to its end, which keeps the connection usable. */
const KEEP_ALIVE_DRAIN_BYTES = 1024 * 1024;
/** How long a refused body is read and dropped, so that its sender gets to see the refusal. */
const LINGER_MS = 30_000;
const LINGER_SILENCE_MS = 2000;

export class RequestBody {
  /** Undefined with chunked transfer encoding. */
  readonly length: number | undefined;
  private continueOwed: boolean;
  received = 0;

  constructor(
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    private readonly idleTimeoutMs: number,
    readonly expectsContinue: boolean,
  ) {
    const { 'content-length': length = 0, 'transfer-encoding': encoding } = request.headers;
    this.length = encoding === undefined ? Number(length) : undefined;
    this.continueOwed = expectsContinue;
  }

  /** Whether so much may still come that the connection should end with the answer. */
  get spoilsConnection(): boolean {
    if (this.length === 0 || this.request.complete) return false;
    return this.continueOwed || (this.length ?? Infinity) - this.received > KEEP_ALIVE_DRAIN_BYTES;
  }

  /**
   * Ends only when the whole body has arrived. The first step sends `100 Continue`. Stopping early
   * leaves the connection open for the answer.
   */
  async *stream(): AsyncGenerator<Buffer, void> {
    const { request } = this;
    if (this.continueOwed) this.response.writeContinue();
    this.continueOwed = false;
    for (;;) {
      const piece: unknown = request.read();
      if (Buffer.isBuffer(piece)) {
        this.received += piece.length;
        yield piece;
      } else if (request.complete && request.readableLength === 0) {
        return;
      } else if (request.destroyed) {
        throw new DavitError('invalid-input', 'The connection closed before the whole body arrived.', {
          reason: 'cut',
        });
      } else {
        await this.waitForClient();
      }
    }
  }

  async buffer(limit: number): Promise<Buffer> {
    const check = (bytes: number): void => {
      if (bytes > limit)
        throw new DavitError('too-large', `This request's body may be at most ${limit} bytes long.`);
    };
    check(this.length ?? 0);
    const pieces: Buffer[] = [];
    for await (const piece of this.stream()) {
      check(this.received);
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  }

  async isEmpty(): Promise<boolean> {
    if (this.length !== undefined) return this.length === 0;
    return (await this.stream().next()).done === true;
  }

  /** Drops what still arrives, for a bounded time. Closing on unread bytes would reset the connection. */
  linger(): Promise<void> {
    const { request } = this;
    return new Promise((resolve) => {
      if (request.destroyed) return resolve();
      const stop = (): void => {
        clearTimeout(overall);
        clearTimeout(silence);
        request.off('data', heard);
        resolve();
      };
      const overall = setTimeout(stop, LINGER_MS);
      const silence = setTimeout(stop, LINGER_SILENCE_MS);
      const heard = (): void => void silence.refresh();
      request.on('data', heard).once('end', stop).once('close', stop).resume();
    });
  }

  /** Only this wait counts as idle: time spent on storing the bytes is not the client's doing. */
  private waitForClient(): Promise<void> {
    const { request } = this;
    return new Promise((resolve, reject) => {
      const stopWaiting = (): void => {
        clearTimeout(timer);
        request.off('readable', wake).off('close', wake);
      };
      const wake = (): void => {
        stopWaiting();
        resolve();
      };
      const timer = setTimeout(() => {
        stopWaiting();
        const message = `No data arrived for ${this.idleTimeoutMs / 1000} seconds. Send the request again.`;
        reject(new DavitError('invalid-input', message, { reason: 'silent' }));
      }, this.idleTimeoutMs);
      request.on('readable', wake).on('close', wake);
    });
  }
}
