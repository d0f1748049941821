import { randomUUID } from 'node:crypto';
import { required, type Upload } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { checkPath, parsePath } from '@davit/paths';
import { formatHttpDate } from '@davit/webdav';
import { Injectable } from '@nestjs/common';
import { formatChecksums, parseChecksums } from '../../../base/content/checksums.js';
import { Instance } from '../../../base/instance/instance.js';
import { AppendedUploads, offsetOf } from '../../../features/uploads/appended-uploads.js';
import { notesOf, timesIn } from '../../../features/uploads/upload-notes.js';
import { type UploadRef, Uploads } from '../../../features/uploads/uploads.js';
import { Answer, type Headers } from '../../../http/exchange/answer.js';
import type { Exchange } from '../../../http/exchange/exchange.js';
import { fileBodyOf } from '../../../http/transfers/file-body.js';
import type { DavRequest } from '../dav-request.js';
import { writtenHeaders } from '../node-headers.js';
import { readUnixTime } from '../unix-times.js';
import {
  checkTusContentType,
  checkTusVersion,
  hasTusContentType,
  metadataValue,
  requiredByteCount,
  TUS_ROUTE,
  uploadMetadata,
} from './tus-protocol.js';

/** TUS 1.0: a POST to a folder names the file, and each PATCH appends to it. */
@Injectable()
export class TusUploads {
  constructor(
    private readonly uploads: Uploads,
    private readonly appended: AppendedUploads,
    private readonly instance: Instance,
  ) {}

  async create(request: DavRequest): Promise<Answer> {
    const { exchange } = request;
    checkTusVersion(exchange);
    const bringsBytes = hasTusContentType(exchange) && exchange.body.length !== 0;
    if (!bringsBytes && !(await exchange.body.isEmpty())) checkTusContentType(exchange);
    const totalSize = requiredByteCount(exchange, 'Upload-Length');
    const { target, notes } = describeFile(request);
    const conditions = request.conditions(target);

    const id = randomUUID();
    const ref = refOf(exchange, id);
    const upload = await this.appended.start(ref, { totalSize, target, conditions, notes });
    try {
      const headers = await this.settle(
        exchange,
        ref,
        bringsBytes ? await this.appended.append(ref, upload, fileBodyOf(exchange)) : upload,
      );
      return new Answer(201, { ...headers, Location: `${exchange.baseUrl}/${TUS_ROUTE}/${id}` });
    } catch (error) {
      // The client never learns where this upload is, so it could not resume it.
      await this.uploads.drop(ref);
      throw error;
    }
  }

  async patch(exchange: Exchange, id: string): Promise<Answer> {
    checkTusVersion(exchange);
    checkTusContentType(exchange);
    const offset = requiredByteCount(exchange, 'Upload-Offset');
    const ref = refOf(exchange, id);
    const upload = await this.appended.findAt(ref, offset);
    const grown = await this.appended.append(ref, upload, fileBodyOf(exchange));
    return new Answer(204, await this.settle(exchange, ref, grown));
  }

  async head(exchange: Exchange, id: string): Promise<Answer> {
    checkTusVersion(exchange);
    const ref = refOf(exchange, id);
    const upload = await this.uploads.find(ref);
    const headers = await this.settle(exchange, ref, upload);
    return new Answer(200, {
      ...headers,
      'Upload-Length': required(upload.totalSize),
      ...(upload.notes.metadata !== undefined && { 'Upload-Metadata': upload.notes.metadata }),
      'Cache-Control': 'no-store',
    });
  }

  async terminate(exchange: Exchange, id: string): Promise<Answer> {
    checkTusVersion(exchange);
    await this.uploads.abort(refOf(exchange, id));
    return new Answer(204);
  }

  /**
   * The headers that tell where the upload stands. A client takes a full offset for success, so that is
   * reported only once the file exists: if the last request failed to finish it, this one does.
   */
  private async settle(exchange: Exchange, ref: UploadRef, upload: Upload): Promise<Headers> {
    const { notes, expires } = upload;
    const offset = offsetOf(upload);
    if (offset < required(upload.totalSize))
      return { 'Upload-Offset': offset, 'Upload-Expires': formatHttpDate(expires) };

    const times = timesIn(notes);
    const instance = await this.instance.info();
    const written = await this.appended.finish(ref, upload, () => !exchange.isAbandoned);
    return { 'Upload-Offset': offset, ...writtenHeaders(written, instance, times) };
  }
}

function refOf(exchange: Exchange, id: string): UploadRef {
  if (!/^[\da-f-]{36}$/.test(id)) throw new DavitError('not-found', 'There is no such upload.');
  return { caller: exchange.caller, key: `tus:${id}` };
}

/** The name may be a path, which starts at the folder that got the POST. */
function describeFile(request: DavRequest): { target: string[]; notes: Record<string, string> } {
  const metadata = uploadMetadata(request.exchange);
  const value = (key: string): string | undefined => metadataValue(metadata, key);
  const below = parsePath(value('filename') ?? value('name') ?? '');
  if (below.length === 0) throw new DavitError('invalid-input', 'Upload-Metadata must give the "filename".');
  const target = [...request.path, ...below];
  checkPath(target);

  const times = request.times();
  const mtime = readUnixTime(value('mtime'), 'The mtime in Upload-Metadata') ?? times.mtime;
  const checksums = parseChecksums(
    value('checksum')?.replace(/^([\w-]+) /, '$1:') ?? request.header('oc-checksum'),
  );
  return { target, notes: { ...notesOf({ ...times, mtime }, formatChecksums(checksums)), metadata } };
}
