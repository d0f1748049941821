import type { ServerResponse } from 'node:http';
import { counter, currentRequestId, histogram, markFailed, secondsSince, serving } from '@davit/telemetry';
import type { Exchange } from '../exchange/exchange.js';
import { DAV_METHODS } from '../exchange/failures.js';

const AREAS = [
  ['uploads', /^\/remote\.php\/dav\/(uploads|tus)/],
  ['files', /^\/(remote|public)\.php/],
  ['ocs', /^\/ocs\//],
  ['changes', /^\/api\/v1\/changes/],
  ['api', /^\/api\//],
] as const;

const METHODS = new Set([...DAV_METHODS.split(', '), 'PATCH', 'SEARCH', 'REPORT']);

const countRequest = counter<{ method: string; area: string; status: string }>(
  'http_requests',
  'Requests, by status; "broken" if the answer was cut off.',
  [{ method: 'GET', area: 'files', status: '503' }],
);
const recordDuration = histogram<{ method: string; area: string }>(
  'http_request_duration_seconds',
  'Time from the headers to the end of the answer.',
);
const countBytes = counter<{ direction: 'received' | 'sent' }>(
  'http_bytes',
  'Bytes of request bodies, and of answers.',
);

/** Runs `handle` in the request's span, and accounts for the request when its answer ends. */
export function observeRequest(exchange: Exchange, response: ServerResponse, handle: () => void): void {
  const method = METHODS.has(exchange.method) ? exchange.method : 'OTHER';
  const area = AREAS.find(([, pattern]) => pattern.test(exchange.path))?.[0] ?? 'other';
  const { socket, headers } = exchange.request;
  const [began, sentBefore] = [performance.now(), socket.bytesWritten];
  serving(`${method} ${area}`, headers, (span) => {
    span?.setAttributes({ 'http.request.method': method, 'davit.request_id': currentRequestId() });
    response.once('close', () => {
      countRequest({
        method,
        area,
        status: response.writableFinished ? String(response.statusCode) : 'broken',
      });
      recordDuration({ method, area }, secondsSince(began));
      countBytes({ direction: 'received' }, exchange.body.received);
      countBytes({ direction: 'sent' }, socket.bytesWritten - sentBefore);
      if (span && response.statusCode >= 500) markFailed(span, 'unavailable');
      span?.setAttribute('http.response.status_code', response.statusCode).end();
    });
    handle();
  });
}
