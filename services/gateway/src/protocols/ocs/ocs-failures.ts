import { DavitError, type ErrorKind } from '@davit/errors';
import { type ArgumentsHost, Catch, type ExceptionFilter } from '@nestjs/common';
import { exchangeIn } from '../../http/exchange/exchange.js';
import { httpFailureOf } from '../../http/exchange/failures.js';
import { OCS_UNAUTHENTICATED, ocsFailure } from './envelope.js';

export const OCS_INVALID_INPUT = 101;

/** By reason, or else by kind. What is in neither keeps its HTTP status as its code. */
export type OcsCodes = Partial<Record<ErrorKind | (string & {}), number>>;

const USUAL_CODES: OcsCodes = {
  unauthenticated: OCS_UNAUTHENTICATED,
  'invalid-input': OCS_INVALID_INPUT,
  conflict: OCS_INVALID_INPUT,
  exists: 102,
  'unknown-group': 104,
  'weak-password': 107,
};

/** A refusal with a code that is particular to its route. */
export class OcsRefusal extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

function codeFor({ kind, reason }: DavitError, codes: OcsCodes): number | undefined {
  return codes[reason] ?? codes[kind];
}

/** The same failure has different codes on different routes. */
export async function withCodes<T>(codes: OcsCodes, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof DavitError)) throw error;
    const code = codeFor(error, codes);
    throw code === undefined ? error : new OcsRefusal(code, error.message);
  }
}

@Catch()
export class OcsFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const exchange = exchangeIn(host);
    if (error instanceof OcsRefusal) return exchange.send(ocsFailure(exchange, error.code, error.message));

    const failure = exchange.noteFailure(error);
    const { status, headers } = httpFailureOf(failure);
    const code = codeFor(failure, USUAL_CODES) ?? status;
    exchange.send(ocsFailure(exchange, code, failure.message, status === 405 ? {} : headers));
  }
}
