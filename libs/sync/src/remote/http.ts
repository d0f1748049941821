import type { Agent, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Halt, hasCode, isRefusal, Refused } from '../troubles.js';
import { RateLimit } from './rate-limit.js';

// An import would evaluate all its getters, and one of them loads undici.
const http = process.getBuiltinModule('node:http');

const SILENCE_MS = 120_000;
const RETRY_PAUSES_MS = [0, 100, 500, 2000];
const MAX_TEXT_BYTES = 64 * 2 ** 20;

export interface HttpOptions {
  readonly user: string;
  readonly password: string;
  /** Accept any certificate. */
  readonly trust?: boolean | undefined;
  /** Without it, the usual variables count. */
  readonly proxy?: string | undefined;
  readonly userAgent: string;
  /** Bytes a second. */
  readonly upLimit?: number | 'auto' | undefined;
  readonly downLimit?: number | undefined;
}

export interface HttpRequest {
  readonly headers?: Record<string, string | number | undefined>;
  /** Called anew for each attempt. */
  readonly body?: string | (() => Buffer | AsyncIterable<Uint8Array>);
  readonly silenceMs?: number;
}

/** A connection that broke. Whatever was asked may have been done. */
class Broken extends Error {}

export class Http {
  private readonly up: RateLimit | undefined;
  private readonly down: RateLimit | undefined;

  private constructor(
    readonly options: HttpOptions,
    readonly agent: Agent,
    private readonly request: typeof http.request,
  ) {
    this.up = options.upLimit ? new RateLimit(options.upLimit) : undefined;
    this.down = options.downLimit ? new RateLimit(options.downLimit) : undefined;
  }

  static async open(url: string, options: HttpOptions): Promise<Http> {
    const secure = url.startsWith('https:');
    const transport = secure ? await import('node:https') : http;
    const proxy = options.proxy ?? (await import('proxy-from-env')).getProxyForUrl(url);
    const pool = { keepAlive: true };
    const agent = !proxy
      ? new transport.Agent({ ...pool, timeout: 4000 })
      : proxy.startsWith('socks')
        ? new (await import('socks-proxy-agent')).SocksProxyAgent(proxy, pool)
        : secure
          ? new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, pool)
          : new (await import('http-proxy-agent')).HttpProxyAgent(proxy, pool);
    return new Http(options, agent, transport.request);
  }

  /**
   * Gives `read` an answer that is a success. A broken connection is tried again, `read` included: every request
   * that changes something has a condition, so a repeat cannot do harm.
   */
  async send<T>(
    method: string,
    url: string,
    request: HttpRequest,
    read: (response: IncomingMessage) => Promise<T>,
  ): Promise<T> {
    for (let attempt = 0; ; attempt++) {
      let response: IncomingMessage | undefined;
      try {
        response = await this.attempt(method, url, request);
        if ((response.statusCode ?? 0) < 300) return await read(response);
        throw await refusalIn(response);
      } catch (error) {
        const isBroken =
          error instanceof Broken || hasCode(error, 'ECONNRESET') || isRefusal(error, 429, 502, 504);
        const pause = RETRY_PAUSES_MS[attempt];
        if (!isBroken || (pause === undefined && error instanceof Refused)) throw error;
        if (pause === undefined)
          throw new Halt(
            `The server at ${new URL(url).origin} cannot be reached.`,
            true,
            error instanceof Broken ? error.cause : error,
          );
        await sleep(Math.max(pause, 1000 * Math.min(30, Number(response?.headers['retry-after']) || 0)));
      } finally {
        if (response && !response.complete) response.destroy();
      }
    }
  }

  /** For a request whose answer is in its headers. */
  call(method: string, url: string, request: HttpRequest = {}): Promise<IncomingHttpHeaders> {
    return this.send(method, url, request, (response) => textIn(response).then(() => response.headers));
  }

  paced(response: IncomingMessage): AsyncIterable<Uint8Array> {
    return this.down?.pace(response) ?? response;
  }

  private attempt(
    method: string,
    url: string,
    { headers, body, silenceMs = SILENCE_MS }: HttpRequest,
  ): Promise<IncomingMessage> {
    const { user, password, trust, userAgent } = this.options;
    const source = typeof body === 'string' ? Buffer.from(body) : body?.();
    const all = {
      authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`,
      'user-agent': userAgent,
      'content-length': Buffer.isBuffer(source) ? source.length : undefined,
      ...headers,
    };
    return new Promise((resolve, reject) => {
      const options = {
        method,
        agent: this.agent,
        rejectUnauthorized: !trust,
        headers: Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined)),
      };
      const request = this.request(url, options, resolve);
      request.setTimeout(silenceMs, () =>
        request.destroy(new Error(`It was silent for ${silenceMs / 1000} s`)),
      );
      request.on('error', (cause) => reject(connectionFailure(cause)));
      if (source === undefined || (Buffer.isBuffer(source) && (!this.up || typeof body === 'string')))
        return void request.end(source);
      const pieces = Buffer.isBuffer(source) ? [source] : source;
      const stream = Readable.from(this.up?.pace(pieces) ?? pieces, { objectMode: false });
      // A failure to read the file is the file's, not the connection's.
      stream.on('error', (error) => void (reject(error), request.destroy())).pipe(request);
      request.on('close', () => stream.destroy());
    });
  }
}

function connectionFailure(cause: NodeJS.ErrnoException): Error {
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(cause.code ?? ''))
    return new Halt(
      "The server's certificate is not trusted. Name its authority in NODE_EXTRA_CA_CERTS, or give --trust.",
      false,
      cause,
    );
  // Node reports this as EPROTO, and only OpenSSL's words tell it from other failures of a handshake.
  if (/wrong version number|packet length too long/.test(cause.message))
    return new Halt(
      'That port does not speak TLS. Check the port, or begin the URL with http:// if you trust the network.',
      false,
    );
  return new Broken('', { cause });
}

export async function textIn(response: IncomingMessage): Promise<string> {
  let text = '';
  for await (const piece of response.setEncoding('utf8'))
    if ((text += String(piece)).length > MAX_TEXT_BYTES) throw new Error('The answer is too long.');
  return text;
}

async function refusalIn(response: IncomingMessage): Promise<Error> {
  const [{ statusCode = 0, statusMessage = '', headers }, text] = [response, await textIn(response)];
  const said = /<s:message>(.{1,500}?)<\/s:message>/s
    .exec(text)?.[1]
    ?.replace(/&(lt|gt|quot|amp);/g, (_, name: string) =>
      '<>"&'.charAt(['lt', 'gt', 'quot', 'amp'].indexOf(name)),
    );
  if (statusCode === 401) return new Halt('The server refused the user name or password.', false);
  if (statusCode === 407) return new Halt('The proxy wants a login. Give it in the URL of the proxy.', false);
  if (statusCode === 429 && Number(headers['retry-after']) > 60)
    return new Halt(said ?? 'The server has had too many requests.', true);
  if (statusCode < 400)
    return new Halt(`The server redirects to ${headers.location}. Use that address if you trust it.`, false);
  if (
    statusCode === 503 &&
    (headers['x-nextcloud-maintenance-mode'] || text.includes('\\ServiceUnavailable<')) &&
    !text.includes('Storage is temporarily')
  )
    return new Halt(
      said ??
        (headers['x-nextcloud-maintenance-mode']
          ? 'The server is in maintenance mode. Try again later.'
          : 'The server is not available just now.'),
      true,
    );
  return new Refused(statusCode, said ?? statusMessage);
}
