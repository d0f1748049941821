import { escapeText, XML_DECLARATION } from '@davit/webdav';
import { Answer, type Headers } from '../../http/exchange/answer.js';
import type { Exchange } from '../../http/exchange/exchange.js';

/** Keys become element names, so they are never a user's text. */
export type OcsData = string | number | boolean | null | OcsData[] | { [key: string]: OcsData };

export const OCS_UNAUTHENTICATED = 997;
export const OCS_NO_SUCH_ROUTE = 998;

/** Version 1 answers every other failure with 200. */
const STATUS_IN_BOTH_VERSIONS = new Map([
  [OCS_UNAUTHENTICATED, 401],
  [OCS_NO_SUCH_ROUTE, 404],
  [503, 503],
]);

export function ocsSuccess(exchange: Exchange, data: OcsData = []): Answer {
  const statuscode = isVersion1(exchange) ? 100 : 200;
  return envelope(exchange, 200, { status: 'ok', statuscode, message: 'OK' }, data);
}

export function ocsFailure(
  exchange: Exchange,
  statuscode: number,
  message: string,
  headers?: Headers,
): Answer {
  const inVersion2 = statuscode >= 400 && statuscode < 600 ? statuscode : 400;
  const status = STATUS_IN_BOTH_VERSIONS.get(statuscode) ?? (isVersion1(exchange) ? 200 : inVersion2);
  return envelope(exchange, status, { status: 'failure', statuscode, message }, [], headers);
}

function envelope(
  exchange: Exchange,
  status: number,
  outcome: Record<string, OcsData>,
  data: OcsData,
  headers?: Headers,
): Answer {
  const meta = isVersion1(exchange) ? { ...outcome, totalitems: '', itemsperpage: '' } : outcome;
  const document = { ocs: { meta, data } };
  return wantsJson(exchange)
    ? Answer.json(status, document, headers)
    : Answer.xml(status, `${XML_DECLARATION}${toXml(document)}\n`, headers);
}

function isVersion1({ path }: Exchange): boolean {
  return /^\/+ocs\/+v1\.php/.test(path);
}

function wantsJson(exchange: Exchange): boolean {
  const format = new URLSearchParams(exchange.query).get('format') ?? exchange.header('accept') ?? '';
  return format.toLowerCase().includes('json');
}

function toXml(data: OcsData): string {
  if (data === null || data === false) return '';
  if (data === true) return '1';
  if (typeof data !== 'object') return escapeText(String(data));
  const children = Array.isArray(data)
    ? data.map((item) => ['element', item] as const)
    : Object.entries(data);
  return children.map(([name, value]) => `<${name}>${toXml(value)}</${name}>`).join('');
}
