import { create } from '@bufbuild/protobuf';
import { type Caller, type Conditions, ConditionsSchema } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import {
  MAX_XML_BYTES,
  parseEtags,
  parseHttpDate,
  parseIfHeader,
  parseXml,
  type XmlElement,
} from '@davit/webdav';
import { createParamDecorator } from '@nestjs/common';
import { type Checksums, parseChecksums } from '../../base/content/checksums.js';
import type { Target } from '../../features/files/located-file.js';
import type { Times } from '../../features/files/times.js';
import { type Exchange, exchangeIn } from '../../http/exchange/exchange.js';
import { type Area, hrefOf, locate, resolveUrl } from './dav-urls.js';
import { readUnixTime } from './unix-times.js';

/** A request for something in the signed-in user's own files or uploads, with its headers decoded. */
export class DavRequest {
  readonly caller: Caller;
  readonly path: string[];
  private readonly root: string;

  constructor(
    readonly exchange: Exchange,
    area: Area,
    urlPath = exchange.path,
  ) {
    const { user } = exchange;
    const place = locate(urlPath, area, exchange.identity);
    if (!place)
      throw new DavitError('forbidden', `Your own ${area} are at /remote.php/dav/${area}/${user.id}/.`);
    this.caller = exchange.caller;
    this.path = place.path;
    this.root = place.root;
  }

  /** Without a trailing slash, as is the next. */
  get href(): string {
    return hrefOf(this.exchange, this.exchange.path);
  }

  get rootHref(): string {
    return hrefOf(this.exchange, this.root);
  }

  header(name: string): string | undefined {
    return this.exchange.header(name);
  }

  /** `subject` is the path that a list in the If header is about when it names none. */
  conditions(subject = this.path): Conditions {
    const header = this.header('if');
    const ifLists = (header === undefined ? [] : parseIfHeader(header)).map(({ resource, conditions }) => {
      const path = resource === undefined ? subject : resolveUrl(this.exchange, resource, 'If');
      const terms = conditions.map(({ negated, kind, value }) => ({
        negated,
        test: kind === 'etag' ? { case: 'etag' as const, value } : { case: 'lockToken' as const, value },
      }));
      return { path, elsewhere: path === undefined, terms };
    });
    return create(ConditionsSchema, {
      ifMatch: parseEtags(this.header('if-match'), 'strong'),
      ifNoneMatch: parseEtags(this.header('if-none-match'), 'weak'),
      ifUnmodifiedSince: parseHttpDate(this.header('if-unmodified-since')),
      ifLists,
    });
  }

  target(): Target {
    return { caller: this.caller, path: this.path, conditions: this.conditions() };
  }

  destination(area?: Area): string[] {
    const path = resolveUrl(this.exchange, this.header('destination') ?? '', 'Destination', area);
    if (path) return path;
    const message =
      'The destination must be in your own files. If it is, and a proxy adds a path, the operator should set DAVIT_PUBLIC_URL.';
    throw new DavitError('forbidden', message);
  }

  times(): Times {
    return {
      mtime: readUnixTime(this.header('x-oc-mtime'), 'X-OC-Mtime'),
      created: readUnixTime(this.header('x-oc-ctime'), 'X-OC-Ctime'),
    };
  }

  checksums(): Checksums {
    return parseChecksums(this.header('oc-checksum'));
  }

  async xml(): Promise<XmlElement | undefined> {
    return parseXml(await this.exchange.body.buffer(MAX_XML_BYTES), this.header('content-type'));
  }

  async checkHasNoBody(): Promise<void> {
    if (await this.exchange.body.isEmpty()) return;
    throw new DavitError('invalid-input', `${this.exchange.method} takes no body.`, { reason: 'media-type' });
  }
}

/** Gives a handler its `DavRequest`, in the user's files unless another area is named. */
export const Dav = createParamDecorator(
  (area: Area | undefined, context) => new DavRequest(exchangeIn(context), area ?? 'files'),
);
