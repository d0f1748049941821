import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Caller, User } from '@davit/contracts';
import { DavitError, toDavitError } from '@davit/errors';
import type { Logger } from '@davit/telemetry';
import { type ArgumentsHost, createParamDecorator } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { callerFor, type Identity } from '../../base/identity/identity.js';
import { AnswerWriter } from './answer-writer.js';
import type { Answer } from './answer.js';
import { failureAnswer } from './failures.js';
import { RequestBody } from './request-body.js';
import { type Site, splitUrl } from './site.js';

export interface Surroundings {
  readonly site: Site;
  readonly log: Logger;
  readonly idleTimeoutMs: number;
}

const exchanges = new WeakMap<IncomingMessage, Exchange>();

/** One request and the way to answer it. */
export class Exchange {
  readonly method: string;
  /** As the client encoded it, without the site's prefix. */
  readonly path: string;
  readonly query: string;
  readonly body: RequestBody;
  readonly site: Site;
  /** Set by the access guard. Undefined on an anonymous route. */
  signedIn: Identity | undefined;
  private readonly log: Logger;
  private readonly writer: AnswerWriter;

  constructor(
    readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    { site, log, idleTimeoutMs }: Surroundings,
    expectsContinue: boolean,
  ) {
    const { path, query } = splitUrl(request.url ?? '');
    this.method = request.method ?? '';
    this.path = path.startsWith('/') ? site.withoutPrefix(path) : '/';
    this.query = query;
    this.site = site;
    this.log = log;
    this.body = new RequestBody(request, response, idleTimeoutMs, expectsContinue);
    this.writer = new AnswerWriter(response, this.body, idleTimeoutMs);
    exchanges.set(request, this);
  }

  static of(request: IncomingMessage): Exchange {
    const exchange = exchanges.get(request);
    if (!exchange) throw new Error('The request did not come through the public server');
    return exchange;
  }

  get identity(): Identity {
    if (!this.signedIn) throw new Error('An anonymous route asked for its user');
    return this.signedIn;
  }

  get user(): User {
    return this.identity.user;
  }

  get caller(): Caller {
    return callerFor(this.identity);
  }

  /** The header, which is empty if there is none. */
  get authorization(): string {
    return this.header('authorization') ?? '';
  }

  get address(): string {
    return this.site.clientAddressOf(this.request);
  }

  /** The server is stopping, and waits for this answer. */
  get isLastOnConnection(): boolean {
    return this.response.getHeader('Connection') === 'close';
  }

  /** The absolute URL of the site, without a trailing slash. */
  get baseUrl(): string {
    return this.site.originOf(this.request) + this.site.prefix;
  }

  /** Without the token of a public link. */
  get loggedPath(): string {
    return this.path.replace(/^(\/+(?:public\.php\/+dav\/+files|(?:index\.php\/+)?s)\/+)[^/]+/, '$1TOKEN');
  }

  get isAbandoned(): boolean {
    return this.response.destroyed;
  }

  /** `name` is in lower case. */
  header(name: string): string | undefined {
    const value = this.request.headers[name];
    return Array.isArray(value) ? value.join(', ') : value;
  }

  /** A header that counts bytes. `name` is as a message should show it. */
  byteCount(name: string): number | undefined {
    const text = this.header(name.toLowerCase());
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
    throw new DavitError('invalid-input', `The ${name} header must be a number of bytes.`);
  }

  /** For a header that the answer must have even if it is a refusal. */
  alwaysAnswerWith(name: string, value: string): void {
    this.response.appendHeader(name, value);
  }

  /** Calls `listener` once the answer has been sent, or the connection has broken. */
  whenEnded(listener: () => void): void {
    if (this.response.closed) listener();
    else this.response.once('close', listener);
  }

  /** Gives an error its type, and logs it if the fault is ours. */
  noteFailure(error: unknown): DavitError {
    const failure = toDavitError(error);
    if (failure.kind === 'unavailable' && !['maintenance', 'busy'].includes(failure.reason)) {
      this.log.error('A request failed', { method: this.method, path: this.loggedPath, err: failure });
    }
    return failure;
  }

  /** An answer that fails midway breaks the connection, so that it cannot pass for a whole one. */
  send(answer: Answer): void {
    this.writer
      .write(answer)
      .catch(async (error: unknown) => {
        const failure = this.noteFailure(error);
        if (this.response.headersSent) throw failure;
        await this.writer.write(failureAnswer(failure, this.path));
      })
      .catch(() => this.response.destroy());
  }
}

export function exchangeIn(host: ArgumentsHost): Exchange {
  return Exchange.of(host.switchToHttp().getRequest<FastifyRequest>().raw);
}

/** Gives a handler its `Exchange`. */
export const Http = createParamDecorator((_: unknown, context) => exchangeIn(context));
