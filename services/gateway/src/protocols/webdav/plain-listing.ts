import {
  DAV,
  escapeText,
  MAX_XML_BYTES,
  multistatus,
  parseDepth,
  parsePropfind,
  parseXml,
  PropertySet,
} from '@davit/webdav';
import { Answer } from '../../http/exchange/answer.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import { hrefOf } from './dav-urls.js';

/** Something that looks like a file or folder and is not a node. */
export interface PlainEntry {
  readonly name: string;
  /** Absent for a folder. */
  readonly size?: number;
}

const PROPERTIES = new PropertySet<PlainEntry, undefined>([
  {
    namespace: DAV,
    name: 'resourcetype',
    inAllprop: true,
    value: ({ size }) => (size === undefined ? '<d:collection/>' : ''),
  },
  { namespace: DAV, name: 'displayname', inAllprop: true, value: ({ name }) => escapeText(name) },
  { namespace: DAV, name: 'getcontentlength', inAllprop: true, value: ({ size }) => size?.toString() },
]);

/** Answers a PROPFIND of `self`. */
export async function plainListing(
  exchange: Exchange,
  self: PlainEntry,
  children: readonly PlainEntry[],
): Promise<Answer> {
  const listed = parseDepth(exchange.header('depth'), '1') === '0' ? [] : children;
  const body = parseXml(await exchange.body.buffer(MAX_XML_BYTES), exchange.header('content-type'));
  const selection = PROPERTIES.select(parsePropfind(body));
  const describe = (href: string, entry: PlainEntry): string =>
    selection.render(entry.size === undefined ? `${href}/` : href, entry, undefined);

  const href = hrefOf(exchange, exchange.path);
  const responses = listed.map((child) => describe(`${href}/${encodeURIComponent(child.name)}`, child));
  return Answer.xml(207, multistatus(describe(href, self) + responses.join('')));
}
