import { STATUS_CODES } from 'node:http';
import type { DavitError, ErrorKind } from '@davit/errors';
import { errorBody } from '@davit/webdav';
import { Answer, type Headers } from './answer.js';

const RETRY_AFTER_SECONDS = 5;

export const DAV_METHODS =
  'OPTIONS, GET, HEAD, PUT, POST, DELETE, MKCOL, COPY, MOVE, PROPFIND, PROPPATCH, LOCK, UNLOCK';

export interface HttpFailure {
  readonly status: number;
  /** The end of the name of a sabre/dav exception. */
  readonly exception: string;
  /** A precondition of RFC 4918, section 16. */
  readonly condition?: string;
  readonly headers?: Headers;
}

const BY_KIND: Readonly<Record<ErrorKind, HttpFailure>> = {
  'not-found': { status: 404, exception: 'NotFound' },
  'invalid-reference': { status: 409, exception: 'Conflict' },
  conflict: { status: 409, exception: 'Conflict' },
  unauthenticated: {
    status: 401,
    exception: 'NotAuthenticated',
    headers: { 'WWW-Authenticate': 'Basic realm="Davit", charset="UTF-8"' },
  },
  forbidden: { status: 403, exception: 'Forbidden' },
  locked: { status: 423, exception: 'Locked' },
  'precondition-failed': { status: 412, exception: 'PreconditionFailed' },
  quota: { status: 507, exception: 'InsufficientStorage' },
  'invalid-input': { status: 400, exception: 'BadRequest' },
  'too-large': { status: 413, exception: 'EntityTooLarge' },
  throttled: { status: 429, exception: 'TooManyRequests', headers: { 'Retry-After': 900 } },
  // On exactly this exception sync clients end the run, keep their chunks, and hold nothing against the file.
  unavailable: {
    status: 503,
    exception: 'ServiceUnavailable',
    headers: { 'Retry-After': RETRY_AFTER_SECONDS },
  },
};

const BY_REASON: Readonly<Partial<Record<`${ErrorKind}/${string}`, HttpFailure>>> = {
  'conflict/exists': {
    status: 405,
    exception: 'MethodNotAllowed',
    headers: { Allow: DAV_METHODS.replace('MKCOL, ', '') },
  },
  'conflict/lock-mismatch': { ...BY_KIND.conflict, condition: 'lock-token-matches-request-uri' },
  'forbidden/infinite-depth': { ...BY_KIND.forbidden, condition: 'propfind-finite-depth' },
  'locked/token-missing': { ...BY_KIND.locked, condition: 'lock-token-submitted' },
  'locked/conflicting-lock': { ...BY_KIND.locked, condition: 'no-conflicting-lock' },
  'precondition-failed/cursor-expired': { status: 410, exception: 'Gone' },
  'invalid-input/method': { status: 405, exception: 'MethodNotAllowed' },
  'invalid-input/range': { status: 416, exception: 'RequestedRangeNotSatisfiable' },
  'invalid-input/silent': { status: 408, exception: 'RequestTimeout' },
  'invalid-input/media-type': { status: 415, exception: 'UnsupportedMediaType' },
  'unavailable/maintenance': {
    ...BY_KIND.unavailable,
    headers: { 'Retry-After': 120, 'X-Nextcloud-Maintenance-Mode': 1 },
  },
  'throttled/busy': { ...BY_KIND.throttled, headers: { 'Retry-After': RETRY_AFTER_SECONDS } },
  'unavailable/storage': { ...BY_KIND.unavailable, exception: 'StorageNotAvailable' },
  // One damaged file must not end every run, so this has another exception: only that file then fails.
  'unavailable/damaged': { ...BY_KIND.unavailable, exception: 'StorageNotAvailable' },
};

export function httpFailureOf({ kind, reason }: DavitError): HttpFailure {
  return BY_REASON[`${kind}/${reason}`] ?? BY_KIND[kind];
}

export function refusalBody({ exception, condition }: HttpFailure, message: string): string {
  return errorBody(`Sabre\\DAV\\Exception\\${exception}`, message, condition);
}

function refusal(failure: HttpFailure, message: string): Answer {
  return Answer.xml(failure.status, refusalBody(failure, message), failure.headers);
}

/** In the form that the clients of `path` read. */
export function failureAnswer(error: DavitError, path: string): Answer {
  if (!/^\/+api\//.test(path)) return refusal(httpFailureOf(error), error.message);
  // WebDAV has two statuses for a name that is taken, and the API has one.
  const { status, headers } = error.reason === 'exists' ? BY_KIND.conflict : httpFailureOf(error);
  const fields =
    error.reason === 'fields'
      ? Object.fromEntries(
          Array.from(error.message.matchAll(/^(.+?): (.*)$/gm), ([, field = '', text]) => [field, text]),
        )
      : undefined;
  const problem = {
    fields,
    title: STATUS_CODES[status],
    status,
    detail: error.message,
    code: error.reason || error.kind,
  };
  return Answer.json(status, problem, { ...headers, 'Content-Type': 'application/problem+json' });
}

export function methodNotAllowed(allowed: string, message = `Only ${allowed} can be used here.`): Answer {
  return refusal({ status: 405, exception: 'MethodNotAllowed', headers: { Allow: allowed } }, message);
}
