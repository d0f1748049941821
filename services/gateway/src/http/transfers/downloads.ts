import type { ByteRange } from '@davit/blob-store';
import { type Node, required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatHttpDate, parseEtags, parseHttpDate } from '@davit/webdav';
import { Injectable } from '@nestjs/common';
import contentDisposition from 'content-disposition';
import parseRange from 'range-parser';
import { mediaTypeOf } from '../../base/content/media-type.js';
import { Instance } from '../../base/instance/instance.js';
import { FileReader, whileStale } from '../../features/files/file-reader.js';
import type { FoundFile, Target } from '../../features/files/located-file.js';
import { Answer, type Headers } from '../exchange/answer.js';
import type { Exchange } from '../exchange/exchange.js';
import { nodeHeaders } from './validators.js';

const FOLDER_TEXT = 'This is a WebDAV folder. Open it with a sync client or a WebDAV client.\n';

/** GET and HEAD. */
@Injectable()
export class Downloads {
  constructor(
    private readonly reader: FileReader,
    private readonly instance: Instance,
  ) {}

  send(exchange: Exchange, target: Target): Promise<Answer> {
    return whileStale(() => this.answer(exchange, target));
  }

  private async answer(exchange: Exchange, { caller, path, conditions }: Target): Promise<Answer> {
    const sendsBytes = exchange.method === 'GET';
    // For a read, If-None-Match gives a 304 and is not a refusal.
    const found = await this.reader.lookup({
      caller,
      path,
      blobs: sendsBytes,
      conditions: { ...conditions, ifNoneMatch: [] },
    });
    return this.sendFound(exchange, required(found.node), found);
  }

  async sendFound(exchange: Exchange, node: Node, found: FoundFile): Promise<Answer> {
    const [sendsBytes, instance] = [exchange.method === 'GET', await this.instance.info()];

    const validators = { ...nodeHeaders(node, instance), 'Last-Modified': formatHttpDate(node.mtime) };
    if (
      isUnchanged(
        node,
        parseEtags(exchange.header('if-none-match'), 'weak'),
        exchange.header('if-modified-since'),
      )
    ) {
      return new Answer(304, validators);
    }
    if (node.isFolder) {
      return new Answer(200, { ...validators, 'Content-Type': 'text/plain; charset=utf-8' }, FOLDER_TEXT);
    }

    const part = sendsBytes ? requestedPart(exchange, node) : undefined;
    if (part === 'unsatisfiable') throw rangeRefusal(exchange, node);
    const range = part ?? { start: 0, end: node.size };
    const headers = {
      ...validators,
      ...fileHeaders(node),
      'Content-Length': range.end - range.start,
      ...(part && { 'Content-Range': `bytes ${part.start}-${part.end - 1}/${node.size}` }),
    };
    return new Answer(part ? 206 : 200, headers, await this.reader.open(found, range));
  }
}

function isUnchanged(node: Node, etags: readonly string[], since: string | undefined): boolean {
  if (etags.length > 0) return etags.includes('*') || etags.includes(node.etag);
  return node.mtime <= (parseHttpDate(since) ?? -Infinity);
}

/** Undefined means the whole file, which also answers several ranges that do not join into one. */
function requestedPart(exchange: Exchange, node: Node): ByteRange | 'unsatisfiable' | undefined {
  const header = exchange.header('range');
  if (header === undefined || !/^bytes=/i.test(header) || node.size === 0) return undefined;
  const validator = exchange.header('if-range');
  // A date proves nothing: clients set the mtime, so other content may have the same one.
  if (validator !== undefined && validator !== `"${node.etag}"`) return undefined;
  // Asking for more last bytes than there are means all of them.
  const bounded = header.replace(/(?<=[=,] ?-)\d+/g, (count) => String(Math.min(Number(count), node.size)));
  const ranges = parseRange(node.size, bounded, { combine: true });
  if (ranges === -1) return 'unsatisfiable';
  const only = ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
  return only && { start: only.start, end: only.end + 1 };
}

function rangeRefusal(exchange: Exchange, { size }: Node): DavitError {
  exchange.alwaysAnswerWith('Content-Range', `bytes */${size}`);
  return new DavitError('invalid-input', `The range lies outside the file, which has ${size} bytes.`, {
    reason: 'range',
  });
}

function fileHeaders({ name, checksums }: Node): Headers {
  const [checksum] = checksums.split(' ');
  return {
    'Content-Type': mediaTypeOf(name),
    'Content-Disposition': attachment(name),
    'Accept-Ranges': 'bytes',
    ...(checksum && { 'OC-Checksum': checksum }),
  };
}

/** The Content-Disposition that makes a browser save a file under this name. */
export function attachment(name: string): string {
  return contentDisposition(name, { fallback: name.replace(/[^\x20-\x7e]|\\/g, '_') });
}
