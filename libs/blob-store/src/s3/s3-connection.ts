import { setMaxListeners } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PodIdentity } from '@davit/config';
import { DavitError } from '@davit/errors';
import type { Logger } from '@davit/telemetry';
import type { Client } from 'minio';
import { codeOf, toFault } from '../faults.js';
import type { S3Keys } from './fetch-keys.js';
import { RateLimitWait } from './rate-limit.js';
import { S3Refusal } from './refusal.js';
import { TemporaryKeys } from './temporary-keys.js';

export interface S3Options {
  readonly url: string;
  readonly bucket: string;
  readonly accessKey?: string;
  readonly secretKey?: string;
  /** Gives temporary keys, in place of those two. */
  readonly identity?: PodIdentity;
  /** Is told when they could not be renewed. */
  readonly log?: Logger;
  readonly region: string;
  /** A request that moves no byte for this long has failed. */
  readonly stallTimeoutMs?: number;
  /** False puts the bucket into the host name. */
  readonly pathStyle?: boolean;
  /** In PEM. Trusted in place of the usual authorities. */
  readonly ca?: string;
  /** Otherwise a 429 or 503 is repeated as briefly as any other fault. */
  readonly waitsOutRateLimits?: boolean;
}

const RETRY_PAUSES_MS = [50, 500];
/** Temporary keys can be revoked, or end sooner by the store's clock than by ours. */
const STALE_KEYS = new Set(['ExpiredToken', 'InvalidToken', 'TokenRefreshRequired', 'InvalidAccessKeyId']);

/**
 * The minio client, loaded on first use, with what it lacks: timeouts, retries that cover broken connections,
 * and errors that give the status.
 */
export class S3Connection {
  readonly bucket: string;
  readonly stallTimeoutMs: number;
  private signer: { readonly keys: S3Keys; readonly client: Promise<Client> } | undefined;
  private readonly temporaryKeys: TemporaryKeys | undefined;
  private readonly agent: http.Agent;
  private readonly closed = new AbortController();

  constructor(private readonly options: S3Options) {
    const { url, bucket, ca, stallTimeoutMs = 20_000 } = options;
    const pool = { keepAlive: true, timeout: stallTimeoutMs };
    this.bucket = bucket;
    this.stallTimeoutMs = stallTimeoutMs;
    this.agent = new URL(url).protocol === 'https:' ? new https.Agent({ ...pool, ca }) : new http.Agent(pool);
    setMaxListeners(0, this.closed.signal);
    this.temporaryKeys =
      options.identity && new TemporaryKeys(options.identity, this.closed.signal, options.log);
  }

  /** Runs a request that is safe to repeat. It fails with a DavitError. */
  async call<T>(request: (client: Client) => Promise<T>): Promise<T> {
    const { signal } = this.closed;
    const limit = this.options.waitsOutRateLimits ? new RateLimitWait(signal) : undefined;
    for (let attempt = 0; ;) {
      try {
        return await request(await this.client());
      } catch (thrown) {
        const error = S3Refusal.ofLate(thrown) ?? thrown;
        if (limit && error instanceof S3Refusal && error.isRateLimit) {
          if (await limit.wait(error.retryAfter)) continue;
          throw toFault(error);
        }
        const pauseMs = RETRY_PAUSES_MS[attempt++];
        if (pauseMs === undefined || signal.aborted || !(await this.mayPass(error))) throw toFault(error);
        await sleep(pauseMs * (1 + Math.random()));
      }
    }
  }

  /** Ends the requests under way, and refuses later ones. */
  close(): void {
    this.closed.abort();
    this.agent.destroy();
  }

  private async mayPass(error: unknown): Promise<boolean> {
    if (this.temporaryKeys && STALE_KEYS.has(codeOf(error))) {
      // If this fails, the store's refusal is what the caller hears of.
      await this.temporaryKeys.renew().catch(() => undefined);
      return true;
    }
    return error instanceof S3Refusal ? error.mayPass : !(error instanceof DavitError);
  }

  /** One for each set of keys. They share their connections. */
  private async client(): Promise<Client> {
    const keys = this.temporaryKeys ? await this.temporaryKeys.current() : this.options;
    if (this.signer?.keys !== keys) this.signer = { keys, client: this.connect(keys) };
    return this.signer.client;
  }

  private async connect({ accessKey, secretKey, sessionToken }: S3Keys): Promise<Client> {
    const minio = await import('minio');
    const { url, region, pathStyle } = this.options;
    const { protocol, hostname, port } = new URL(url);
    const useSSL = protocol === 'https:';
    const send = useSSL ? https.request : http.request;
    return new minio.Client({
      endPoint: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port),
      useSSL,
      accessKey,
      secretKey,
      sessionToken,
      region,
      pathStyle,
      transportAgent: this.agent,
      transport: { request: guarded(send, this.stallTimeoutMs, this.closed.signal) },
      retryOptions: { disableRetry: true },
    });
  }
}

function guarded(send: typeof http.request, timeout: number, signal: AbortSignal): typeof http.request {
  return (target: http.RequestOptions | string | URL, onResponse?: unknown) => {
    if (typeof target === 'string' || target instanceof URL) throw new TypeError('Expected request options');
    const request = send({ ...target, timeout, signal });
    request.on('timeout', () => request.destroy(new Error(`S3 was silent for ${timeout} ms`)));
    request.on('response', (response) => {
      // minio never sees a failure, because it would drop the status, and for some the body as well.
      if ((response.statusCode ?? 0) >= 300)
        void S3Refusal.of(response).then((refusal) => request.emit('error', refusal));
      else if (typeof onResponse === 'function') Reflect.apply(onResponse, request, [response]);
    });
    return request;
  };
}
