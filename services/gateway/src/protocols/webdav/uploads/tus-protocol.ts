import { isUtf8 } from 'node:buffer';
import { DavitError } from '@davit/errors';
import type { Exchange } from '../../../http/exchange/exchange.js';

export const TUS_VERSION = '1.0.0';
export const TUS_EXTENSIONS = 'creation,creation-with-upload,termination,expiration';
export const TUS_ROUTE = 'remote.php/dav/tus';
/** The longest path fits, in base64. */
const MAX_METADATA_BYTES = 12 * 1024;

export const TUS_HEADERS = {
  'Tus-Resumable': TUS_VERSION,
  'Tus-Version': TUS_VERSION,
  'Tus-Extension': TUS_EXTENSIONS,
};

export function checkTusVersion(exchange: Exchange): void {
  exchange.alwaysAnswerWith('Tus-Resumable', TUS_VERSION);
  if (exchange.header('tus-resumable') === TUS_VERSION) return;
  exchange.alwaysAnswerWith('Tus-Version', TUS_VERSION);
  throw new DavitError('precondition-failed', `The Tus-Resumable header must be ${TUS_VERSION}.`);
}

export function hasTusContentType(exchange: Exchange): boolean {
  return /^application\/offset\+octet-stream\s*(;|$)/i.test(exchange.header('content-type') ?? '');
}

export function checkTusContentType(exchange: Exchange): void {
  if (hasTusContentType(exchange)) return;
  const message = 'The Content-Type must be application/offset+octet-stream.';
  throw new DavitError('invalid-input', message, { reason: 'media-type' });
}

export function requiredByteCount(exchange: Exchange, header: string): number {
  const count = exchange.byteCount(header);
  if (count === undefined) throw new DavitError('invalid-input', `The ${header} header is missing.`);
  return count;
}

/** The header as the client sent it. It is kept with the upload, hence the limit. */
export function uploadMetadata(exchange: Exchange): string {
  const header = exchange.header('upload-metadata') ?? '';
  if (header.length <= MAX_METADATA_BYTES) return header;
  throw new DavitError('invalid-input', `Upload-Metadata may have at most ${MAX_METADATA_BYTES} bytes.`);
}

/** One value of Upload-Metadata, as text. The others may hold any bytes. */
export function metadataValue(header: string, key: string): string | undefined {
  const entry = header
    .split(',')
    .map((pair) => pair.trim().split(/ +/))
    .find(([name]) => name === key);
  if (!entry) return undefined;
  const [, encoded = '', extra] = entry;
  const bytes = Buffer.from(encoded, 'base64');
  if (extra === undefined && /^[\w+/-]*={0,2}$/.test(encoded) && isUtf8(bytes)) return bytes.toString();
  throw new DavitError('invalid-input', `In Upload-Metadata, "${key}" must be UTF-8 text in base64.`);
}
