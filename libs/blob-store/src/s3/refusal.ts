import type { IncomingMessage } from 'node:http';
import { parseXmlIfAny, textNamed } from './xml.js';

const MAX_BODY_BYTES = 64 * 1024;
const MAX_WORDS = 500;

/** The answer to a HEAD has no body to name a code. */
const CODE_OF_STATUS: Record<number, string> = {
  301: 'MovedPermanently',
  403: 'AccessDenied',
  404: 'NotFound',
  507: 'InsufficientCapacity',
};
const PASSING_STATUSES = new Set([408, 429, 499, 500, 502, 503, 504, 520]);
const PASSING_CODES = new Set(['RequestTimeout', 'SlowDown', 'InternalError', 'OperationAborted']);

/**
 * An answer that is no success, with its status and the store's own words. It keeps nothing else of the
 * body, in which Amazon repeats the session token.
 */
export class S3Refusal extends Error {
  override readonly name = 'S3Refusal';
  readonly code: string;

  constructor(
    readonly status: number,
    code = '',
    words = '',
    readonly retryAfter?: string,
  ) {
    super(`S3 answered ${status} ${code}`.trimEnd() + (words && `: ${words}`));
    this.code = code || (CODE_OF_STATUS[status] ?? '');
  }

  static async of(response: IncomingMessage): Promise<S3Refusal> {
    const { statusCode = 0, headers } = response;
    const body = parseXmlIfAny(await shortBody(response).catch(() => ''));
    const region = textNamed('Region', body) ?? headers['x-amz-bucket-region']?.toString();
    const code = textNamed('Code', body);
    const blamesRegion = statusCode === 301 || code === 'AuthorizationHeaderMalformed';
    const words = [
      textNamed('Message', body)?.slice(0, MAX_WORDS),
      blamesRegion && region && `(the bucket's region is "${region}")`,
    ];
    return new S3Refusal(statusCode, code, words.filter(Boolean).join(' '), headers['retry-after']);
  }

  /** An error can come after a status of 200 was sent. minio then throws the parsed element as it is. */
  static ofLate(thrown: unknown): S3Refusal | undefined {
    if (typeof thrown !== 'object' || thrown === null || !('Code' in thrown)) return undefined;
    return new S3Refusal(200, String(thrown.Code), 'Message' in thrown ? String(thrown.Message) : '');
  }

  get isRateLimit(): boolean {
    return this.status === 429 || this.status === 503;
  }

  /** Whether the same request may well succeed in a moment. */
  get mayPass(): boolean {
    return PASSING_STATUSES.has(this.status) || PASSING_CODES.has(this.code);
  }
}

/** The text of an answer that has no reason to be long. */
export async function shortBody(response: AsyncIterable<Buffer>): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    length += chunk.length;
    if (length > MAX_BODY_BYTES) throw new Error(`The answer is longer than ${MAX_BODY_BYTES} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}
