import { METHODS } from 'node:http';
import { DavitError } from '@davit/errors';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyInstance, FastifyReply, FastifyRequest, RouteHandlerMethod } from 'fastify';
import { Answer } from '../exchange/answer.js';
import { Exchange } from '../exchange/exchange.js';
import { failureAnswer } from '../exchange/failures.js';
import { MAX_HEADER_BYTES, type PublicServer, type Router } from './public-server.js';

/** Fastify only routes: it parses no body, and what a controller returns goes to its `Exchange`. */
export class GatewayAdapter extends FastifyAdapter {
  constructor(server: PublicServer) {
    super({
      serverFactory: (router: Router) => server.routeTo(router),
      clientErrorHandler: (error, socket) => server.refuseUnreadable(error.code, socket),
      frameworkErrors: (_: Error, request: FastifyRequest) => {
        const message = 'The path is not percent-encoded UTF-8. Write a percent sign as %25.';
        const exchange = Exchange.of(request.raw);
        exchange.send(failureAnswer(new DavitError('invalid-input', message), exchange.path));
      },
      routerOptions: {
        ignoreTrailingSlash: true,
        ignoreDuplicateSlashes: true,
        maxParamLength: MAX_HEADER_BYTES,
      },
      skipMiddie: true,
    });
    for (const method of METHODS) {
      this.getInstance().addHttpMethod(method, { hasBody: false, overrideExisting: true });
    }
  }

  /** Nest knows no REPORT, and we serve no QUERY. So a handler that is marked as the one gets the other. */
  override query(...args: unknown[]): FastifyInstance {
    const [url, handler] = args as [string, RouteHandlerMethod];
    return this.getInstance().route({ method: 'REPORT', url, handler });
  }

  override reply(reply: FastifyReply, result: unknown): FastifyReply {
    if (!(result instanceof Answer)) throw new Error('A controller must return an Answer');
    Exchange.of(reply.request.raw).send(result);
    return reply.hijack();
  }
}
