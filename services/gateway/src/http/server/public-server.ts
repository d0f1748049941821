import { randomUUID } from 'node:crypto';
import {
  createServer,
  type IncomingMessage,
  type Server,
  type ServerResponse,
  STATUS_CODES,
} from 'node:http';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '@davit/config';
import { type Logger, withRequestId } from '@davit/telemetry';
import { XML_CONTENT_TYPE } from '@davit/webdav';
import { Exchange, type Surroundings } from '../exchange/exchange.js';
import { refusalBody } from '../exchange/failures.js';
import { Site, splitUrl } from '../exchange/site.js';
import { observeRequest } from './request-telemetry.js';
import { WebsocketOnlyRequest } from './websocket-only-request.js';

/** Holds the longest path three times, fully escaped: as the URL, the Destination and in If. */
export const MAX_HEADER_BYTES = 96 * 1024;
const HEADERS_TIMEOUT_MS = 60_000;
/** Longer than the 60 s of common load balancers and the 90 s of Traefik, so that they close first. */
const KEEP_ALIVE_MS = 105_000;
/** Leaves time for the rest within the 60 s that the chart gives a pod. */
const DRAIN_MS = 35_000;
/** Requests that never cease keep a stopping server listening for this many of its delays. */
const MOST_DELAYS = 5;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const UNREADABLE: Readonly<Record<string, [status: number, message: string]>> = {
  HPE_INVALID_EOF_STATE: [400, 'The connection closed before the whole body arrived.'],
  HPE_HEADER_OVERFLOW: [431, `The URL and headers may be at most ${MAX_HEADER_BYTES} bytes long.`],
  NO_WEBSOCKET: [400, 'There is no websocket at this address.'],
  ERR_HTTP_REQUEST_TIMEOUT: [408, 'The headers took too long to arrive.'],
};

export type Router = (request: IncomingMessage, response: ServerResponse) => void;

/** The listening socket and its connections. Each request gets its `Exchange` here. */
export class PublicServer {
  // A transfer may take any time as long as it moves, so there is no limit on a whole request.
  private readonly server: Server = createServer<typeof IncomingMessage>({
    IncomingMessage: WebsocketOnlyRequest,
    requestTimeout: 0,
    headersTimeout: HEADERS_TIMEOUT_MS,
    keepAliveTimeout: KEEP_ALIVE_MS,
    maxHeaderSize: MAX_HEADER_BYTES,
  });
  /** Each open connection, with its latest response. */
  private readonly connections = new Map<Duplex, ServerResponse | undefined>();
  private readonly surroundings: Surroundings;
  private readonly logsRequests: boolean;
  /** When the latest request came, once the server has been told to stop. */
  private lastWhileStopping: number | undefined;

  constructor(settings: Settings, log: Logger) {
    const idleTimeoutMs = Math.min(settings.idleTimeout, LONGEST_TIMER_MS);
    this.surroundings = { site: new Site(settings), log, idleTimeoutMs };
    this.logsRequests = settings.logLevel === 'debug';
    this.server.on('connection', (socket) => {
      this.connections.set(socket, undefined);
      socket.once('close', () => this.connections.delete(socket));
    });
  }

  get port(): number {
    const address = this.server.address();
    if (address === null || typeof address === 'string')
      throw new Error('The server is not listening on a port');
    return address.port;
  }

  routeTo(router: Router): Server {
    // Listening for `checkContinue` keeps Node from inviting the body before the request is checked.
    return this.server
      .on('request', (request, response) => this.accept(request, response, false, router))
      .on('checkContinue', (request, response) => this.accept(request, response, true, router));
  }

  /** Hands the websockets at `path` over for good. */
  upgradeAt(
    path: string,
    accept: (request: IncomingMessage, socket: Duplex, head: Buffer, address: string) => void,
  ): void {
    const { site } = this.surroundings;
    this.server.on('upgrade', (request, socket, head) => {
      if (site.withoutPrefix(splitUrl(request.url ?? '').path) !== path)
        return this.refuseUnreadable(
          'NO_WEBSOCKET',
          socket.on('error', () => undefined),
        );
      this.connections.delete(socket);
      accept(request, socket, head, site.clientAddressOf(request));
    });
  }

  /** Answers bytes that are not HTTP, or that end too early. */
  refuseUnreadable(code: string, socket: Duplex): void {
    const response = this.connections.get(socket);
    if (socket.writable && (!response?.headersSent || response.writableFinished)) {
      const [status, message] = UNREADABLE[code] ?? [400, 'The request is not valid HTTP.'];
      const body = refusalBody({ status, exception: 'BadRequest' }, message);
      socket.write(
        `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Type: ${XML_CONTENT_TYPE}\r\n` +
          `Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`,
      );
    }
    socket.destroy();
  }

  /**
   * Serves on until no request has come for `delayMs`, since a busy cluster takes its time to tell a proxy. It
   * ends each connection with its answer, so that no client is cut off as it reuses one. Then it stops
   * listening, and closes each connection once it is idle or the time is up.
   */
  async drain(delayMs: number, patienceMs = DRAIN_MS): Promise<void> {
    const began = Date.now();
    this.lastWhileStopping = began;
    const deadline = began + delayMs + patienceMs;
    const latest = Math.min(began + MOST_DELAYS * delayMs, deadline);
    for (let left; (left = Math.min(this.lastWhileStopping + delayMs, latest) - Date.now()) > 0;)
      await sleep(left);
    this.server.close();
    while (this.connections.size > 0) {
      for (const [socket, response] of this.connections) {
        if (!response || response.writableFinished || Date.now() >= deadline) socket.destroy();
        else if (!response.headersSent) response.setHeader('Connection', 'close');
      }
      await sleep(10);
    }
  }

  private accept(request: IncomingMessage, response: ServerResponse, expects: boolean, router: Router): void {
    this.connections.set(request.socket, response);
    const exchange = new Exchange(request, response, this.surroundings, expects);
    request.url = exchange.path;
    const offered = exchange.header('x-request-id') ?? '';
    const requestId = /^[\w.:-]{1,64}$/.test(offered) ? offered : randomUUID();
    if (this.logsRequests) this.logWhenDone(exchange, response, requestId);
    if (this.lastWhileStopping !== undefined) {
      this.lastWhileStopping = Date.now();
      response.setHeader('Connection', 'close');
    }
    withRequestId(requestId, () => observeRequest(exchange, response, () => router(request, response)));
  }

  private logWhenDone(exchange: Exchange, response: ServerResponse, requestId: string): void {
    const began = performance.now();
    const { address } = exchange;
    const log = (): void =>
      this.surroundings.log.debug('Request', {
        method: exchange.method,
        path: exchange.loggedPath,
        status: response.headersSent ? response.statusCode : undefined,
        whole: response.writableFinished,
        ms: Math.round(performance.now() - began),
        user: exchange.signedIn?.user.id,
        address,
        agent: exchange.header('user-agent'),
        originalRequestId: exchange.header('original-request-id'),
      });
    response.once('close', () => withRequestId(requestId, log));
  }
}
