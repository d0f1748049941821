import { DavitError } from '@davit/errors';
import { type ArgumentsHost, Catch, type ExceptionFilter, NotFoundException } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { type Exchange, exchangeIn } from '../exchange/exchange.js';
import { failureAnswer } from '../exchange/failures.js';

/** Answers whatever a route throws, unless its controller has a filter for another dialect. */
@Catch()
export class FailureFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const exchange = exchangeIn(host);
    const failure =
      error instanceof NotFoundException
        ? unrouted(exchange, host.switchToHttp().getRequest<FastifyRequest>())
        : exchange.noteFailure(error);
    exchange.send(failureAnswer(failure, exchange.path));
  }
}

/** A method that we lack must not make a file look deleted. */
function unrouted(exchange: Exchange, { server, url }: FastifyRequest): DavitError {
  const allowed = server.supportedMethods.filter((method) => server.findRoute({ method, url })).join(', ');
  if (allowed === '') return new DavitError('not-found', 'There is nothing at this address.');
  exchange.alwaysAnswerWith('Allow', allowed);
  return new DavitError('invalid-input', `Only ${allowed} can be used here.`, { reason: 'method' });
}
