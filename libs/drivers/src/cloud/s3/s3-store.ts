import type { IncomingMessage } from 'node:http';
import {
  assemble,
  type ByteRange,
  codeOf,
  MAX_OBJECT_BYTES,
  type PieceReader,
  putObject,
  type S3Connection,
  S3Refusal,
} from '@davit/blob-store';
import { DavitError } from '@davit/errors';
import { badName, denied, fault, full, tooLarge } from '../../failures.js';
import { escapePath, queryOf, textOf } from '../http.js';
import { bareEtag, type Listing, type ObjectStore, type StoredObject } from '../object-driver.js';
import { rangeHeader, secondsOf } from '../transfer.js';
import { parseCopy, parseListing } from './s3-xml.js';

/** Far below the 5 GiB that one request may copy, so that each is answered soon. */
const COPY_PART_BYTES = 128 * 2 ** 20;
const MAX_PARTS = 10_000;
const PAGE_KEYS = 1000;

const REFUSED_LOGIN = new Set([
  'InvalidAccessKeyId',
  'SignatureDoesNotMatch',
  'ExpiredToken',
  'InvalidToken',
]);
/** Garage says `AccessDenied` for these too. */
const REFUSED_LOGIN_IN_WORDS = /Forbidden: (No such key|Invalid signature)/;
const WRONG_REGION = new Set(['PermanentRedirect', 'MovedPermanently', 'AuthorizationHeaderMalformed']);

interface S3Request {
  readonly method: string;
  readonly objectName?: string;
  readonly query?: string;
  readonly headers?: Record<string, string>;
}

export class S3Store implements ObjectStore {
  constructor(private readonly s3: S3Connection) {}

  async level(prefix: string): Promise<Listing> {
    const level: Listing = { objects: [], prefixes: [] };
    for await (const { objects, prefixes } of this.pages(prefix, PAGE_KEYS, '/')) {
      level.objects.push(...objects);
      level.prefixes.push(...prefixes);
    }
    return level;
  }

  async someKeys(prefix: string, count: number): Promise<string[]> {
    const keys: string[] = [];
    for await (const { objects } of this.pages(prefix, count)) {
      if (keys.push(...objects.map(({ key }) => key)) >= count) break;
    }
    return keys;
  }

  async head(key: string): Promise<StoredObject | undefined> {
    const headers = await this.headersOf(key);
    return (
      headers && {
        key,
        size: Number(headers['content-length']),
        mtime: secondsOf(headers['last-modified']),
        version: bareEtag(headers.etag),
      }
    );
  }

  get(objectName: string, range: ByteRange): Promise<IncomingMessage | undefined> {
    const request = { method: 'GET', objectName, headers: { range: rangeHeader(range) } };
    return this.send(request, (response) => response).catch((error: unknown) =>
      s3CodeOf(error) === 'NoSuchKey' ? undefined : translate(error),
    );
  }

  async put(objectName: string, reader: PieceReader, size?: number): Promise<void> {
    if ((size ?? 0) > MAX_OBJECT_BYTES) throw tooLarge();
    await putObject(this.s3, objectName, reader, size).catch(translate);
  }

  async putMarker(objectName: string): Promise<void> {
    await this.send({ method: 'PUT', objectName }, textOf).catch(translate);
  }

  async copy({ key, size, version }: StoredObject, objectName: string): Promise<void> {
    const source = { 'x-amz-copy-source': escapePath(`/${this.s3.bucket}/${key}`) };
    const sendCopy = (headers: Record<string, string>, query?: string): Promise<string> =>
      this.send({ method: 'PUT', objectName, query, headers }, async (response) =>
        parseCopy(await textOf(response)),
      );
    if (size <= COPY_PART_BYTES) return void (await sendCopy(source).catch(translate));

    const kept = Object.entries((await this.headersOf(key)) ?? {})
      .filter(([name]) => /^(content-(type|encoding|disposition)$|cache-control$|x-amz-meta-)/.test(name))
      .map(([name, value]): [string, string] => [name, String(value)]);
    const step = Math.max(COPY_PART_BYTES, Math.ceil(size / MAX_PARTS));
    await assemble(this.s3, objectName, Object.fromEntries(kept), async (uploadId, parts) => {
      for (let start = 0; start < size; start += step) {
        const part = parts.length + 1;
        const headers = {
          ...source,
          'x-amz-copy-source-if-match': `"${version}"`,
          'x-amz-copy-source-range': rangeHeader({ start, end: Math.min(size, start + step) }),
        };
        parts.push({ part, etag: await sendCopy(headers, queryOf({ partNumber: part, uploadId })) });
      }
      return size;
    }).catch(translate);
  }

  async move(from: StoredObject, to: string): Promise<void> {
    await this.copy(from, to);
    await this.delete(from.key);
  }

  async delete(objectName: string): Promise<void> {
    await this.send({ method: 'DELETE', objectName }, textOf).catch((error: unknown) =>
      s3CodeOf(error) === 'NoSuchKey' ? undefined : translate(error),
    );
  }

  private async *pages(prefix: string, count: number, delimiter?: string): AsyncGenerator<Listing> {
    const wanted = { 'list-type': 2, 'encoding-type': 'url', 'max-keys': count, prefix, delimiter };
    let token: string | undefined;
    do {
      const query = queryOf({ ...wanted, 'continuation-token': token });
      const page = await this.send({ method: 'GET', query }, async (response) =>
        parseListing(await textOf(response)),
      ).catch(translate);
      yield page;
      token = page.next;
    } while (token);
  }

  private headersOf(objectName: string): Promise<IncomingMessage['headers'] | undefined> {
    return this.send({ method: 'HEAD', objectName }, (response) => response.resume().headers).catch(
      async (error: unknown) => {
        if (s3CodeOf(error) === 'NotFound') return undefined;
        const told = await this.inWords(error, objectName);
        // That may be about the whole bucket, and not about this file.
        if (s3CodeOf(told) === 'AccessDenied' && !refusesLogin(told))
          throw fault('it refused the request', causeOf(told));
        return translate(told);
      },
    );
  }

  /** The answer to HEAD has no body, so a GET asks why it was refused. */
  private async inWords(error: unknown, objectName: string): Promise<unknown> {
    const cause = causeOf(error);
    if (!(cause instanceof S3Refusal) || cause.mayPass) return error;
    const request = { method: 'GET', objectName, headers: { range: 'bytes=0-0' } };
    return this.send(request, (response) => response.destroy()).then(
      () => error,
      (told: unknown) => told,
    );
  }

  private send<T>(
    request: S3Request,
    take: (response: IncomingMessage) => T | Promise<T>,
    body: Buffer | string = '',
  ): Promise<T> {
    return this.s3.call(async (client) =>
      take(await client.makeRequestAsync({ ...request, bucketName: this.s3.bucket }, body, [200, 204, 206])),
    );
  }
}

function causeOf(error: unknown): unknown {
  return error instanceof DavitError ? error.cause : undefined;
}

function s3CodeOf(error: unknown): string {
  return codeOf(causeOf(error));
}

function refusesLogin(error: unknown): boolean {
  return REFUSED_LOGIN.has(s3CodeOf(error)) || REFUSED_LOGIN_IN_WORDS.test(String(causeOf(error)));
}

/** Rewords what `S3Connection` says of a blob store. Failures of the source pass through. */
function translate(error: unknown): never {
  if (!(error instanceof DavitError) || error.reason || !error.cause) throw error;
  const [code, { cause }] = [s3CodeOf(error), error];
  if (error.kind === 'quota') throw full(cause);
  if (refusesLogin(error)) throw fault('the login was refused', cause);
  // An archived object is listed, but cannot be read or copied until it is restored.
  if (code === 'AccessDenied' || code === 'InvalidObjectState') throw denied(cause);
  if (code === 'KeyTooLongError' || code === 'XMinioInvalidObjectName')
    throw badName('the server refuses it.', cause);
  if (code === 'NoSuchBucket') throw fault('the bucket does not exist', cause);
  if (WRONG_REGION.has(code)) throw fault('the bucket is in another region', cause);
  throw fault('a request failed', cause);
}
