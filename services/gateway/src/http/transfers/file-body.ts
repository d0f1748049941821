import { DavitError } from '@davit/errors';
import { parseChecksums } from '../../base/content/checksums.js';
import type { FileBody, IncomingFile } from '../../base/content/file-body.js';
import type { Exchange } from '../exchange/exchange.js';

/** Up to this size, storing a body that is then refused costs less than asking first each time. */
export const UNCHECKED_BODY_BYTES = 1024 * 1024;

/**
 * A request's body as the bytes of a file or chunk. Refuses one that is only a part, or is encoded.
 * `stated` is the length that another header gives it.
 */
export function fileBodyOf(exchange: Exchange, stated?: number): FileBody {
  const { body } = exchange;
  if (exchange.header('content-range') !== undefined) {
    throw new DavitError('invalid-input', 'Content-Range is not supported. Send the whole file, or use TUS.');
  }
  // Node takes "gzip, chunked" and undoes only the chunking.
  if (
    !/^(identity)?$/i.test(exchange.header('content-encoding') ?? '') ||
    !/^(chunked)?$/i.test(exchange.header('transfer-encoding') ?? '')
  ) {
    const message = 'A compressed or encoded body is not supported. Send the bytes as they are.';
    throw new DavitError('invalid-input', message, { reason: 'media-type' });
  }
  // Finder states the length of a chunked body. Lengths that differ expose a proxy that lost bytes.
  const lengths = [body.length, exchange.byteCount('X-Expected-Entity-Length'), stated];
  const [length, another] = new Set(lengths.filter((bytes) => bytes !== undefined));
  if (another !== undefined) {
    throw new DavitError(
      'invalid-input',
      `The headers declare both ${length} and ${another} bytes for the body.`,
    );
  }
  const worthChecking =
    body.expectsContinue || body.length === undefined || body.length > UNCHECKED_BODY_BYTES;
  return { source: body.stream(), length, worthChecking };
}

export function incomingFileOf(exchange: Exchange): IncomingFile {
  const checksums = parseChecksums(exchange.header('oc-checksum'));
  return { ...fileBodyOf(exchange, exchange.byteCount('OC-Total-Length')), checksums };
}
