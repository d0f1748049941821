import { randomUUID } from 'node:crypto';
import { fromJsonString, toJsonString } from '@bufbuild/protobuf';
import { Bus, type Client } from '@davit/bus';
import { ConditionsSchema, newChange, required, type Upload, UploadsService } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { checkPath, parsePath } from '@davit/paths';
import { formatHttpDate } from '@davit/webdav';
import { Injectable } from '@nestjs/common';
import { formatChecksums, parseChecksums } from '../../../base/content/checksums.js';
import { Instance } from '../../../base/instance/instance.js';
import { readUnixTime } from '../../../features/files/times.js';
import { Chunks, type UploadRef } from '../../../features/uploads/chunks.js';
import { UploadFinisher } from '../../../features/uploads/upload-finisher.js';
import { notesOf, timesIn } from '../../../features/uploads/upload-notes.js';
import { Answer, type Headers } from '../../../http/exchange/answer.js';
import type { Exchange } from '../../../http/exchange/exchange.js';
import { isInterruption } from '../../../http/exchange/request-body.js';
import { fileBodyOf } from '../../../http/transfers/file-body.js';
import type { DavRequest } from '../dav-request.js';
import { writtenHeaders } from '../node-headers.js';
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
  private readonly uploads: Client<typeof UploadsService>;

  constructor(
    bus: Bus,
    private readonly chunks: Chunks,
    private readonly finisher: UploadFinisher,
    private readonly instance: Instance,
  ) {
    this.uploads = bus.client(UploadsService);
  }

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
    const started = await this.uploads.startUpload({
      change: newChange(),
      ...ref,
      totalSize,
      target,
      conditions,
      notes: { ...notes, conditions: toJsonString(ConditionsSchema, conditions) },
    });
    try {
      const upload = required(started.upload);
      const headers = await this.settle(
        exchange,
        ref,
        bringsBytes ? await this.append(exchange, ref, upload) : upload,
      );
      return new Answer(201, { ...headers, Location: `${exchange.baseUrl}/${TUS_ROUTE}/${id}` });
    } catch (error) {
      // The client never learns where this upload is, so it could not resume it.
      await this.finisher.drop(ref);
      throw error;
    }
  }

  async patch(exchange: Exchange, id: string): Promise<Answer> {
    checkTusVersion(exchange);
    checkTusContentType(exchange);
    const offset = requiredByteCount(exchange, 'Upload-Offset');
    const ref = refOf(exchange, id);
    const upload = await this.find(ref);
    if (offset !== offsetOf(upload)) {
      throw new DavitError(
        'conflict',
        `The upload is at offset ${offsetOf(upload)}, not ${offset}. Resume from there.`,
      );
    }
    return new Answer(204, await this.settle(exchange, ref, await this.append(exchange, ref, upload)));
  }

  async head(exchange: Exchange, id: string): Promise<Answer> {
    checkTusVersion(exchange);
    const ref = refOf(exchange, id);
    const upload = await this.find(ref);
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
    await this.uploads.abortUpload({ change: newChange(), ...refOf(exchange, id) });
    return new Answer(204);
  }

  private async find(ref: UploadRef): Promise<Upload> {
    return required((await this.uploads.getUpload(ref)).upload);
  }

  /** If the body is cut, the bytes that arrived are kept before the request fails. */
  private async append(exchange: Exchange, ref: UploadRef, upload: Upload): Promise<Upload> {
    const offset = offsetOf(upload);
    const remaining = required(upload.totalSize) - offset;
    const { source, length = 0, worthChecking } = fileBodyOf(exchange);
    const checkFits = (bytes: number): void => {
      if (bytes <= remaining) return;
      throw new DavitError(
        'invalid-input',
        `The body passes the Upload-Length: only ${remaining} bytes remain.`,
      );
    };
    checkFits(length);

    const interruptions: DavitError[] = [];
    async function* whatArrives(): AsyncGenerator<Uint8Array> {
      let bytes = 0;
      try {
        for await (const piece of source) {
          checkFits((bytes += piece.length));
          yield piece;
        }
      } catch (error) {
        if (!isInterruption(error)) throw error;
        interruptions.push(error);
      }
    }
    const body = { source: whatArrives(), length: undefined, worthChecking: worthChecking && remaining > 0 };
    const grown = await this.chunks.add(ref, { name: String(offset), body, offset });
    if (interruptions[0]) throw interruptions[0];
    return grown;
  }

  /**
   * The headers that tell where the upload stands. A client takes a full offset for success, so that is
   * reported only once the file exists: if the last request failed to finish it, this one does.
   */
  private async settle(exchange: Exchange, ref: UploadRef, upload: Upload): Promise<Headers> {
    const { target, notes, expires, finished } = upload;
    const offset = offsetOf(upload);
    if (offset < required(upload.totalSize))
      return { 'Upload-Offset': offset, 'Upload-Expires': formatHttpDate(expires) };

    const times = timesIn(notes);
    const instance = await this.instance.info();
    const written =
      finished ??
      (await this.finisher.finishOrDrop(exchange, ref, {
        path: target,
        conditions: fromJsonString(ConditionsSchema, required(notes.conditions)),
        times,
        checksums: parseChecksums(notes.checksums),
      }));
    return { 'Upload-Offset': offset, ...writtenHeaders(written, instance, times) };
  }
}

function refOf(exchange: Exchange, id: string): UploadRef {
  if (!/^[\da-f-]{36}$/.test(id)) throw new DavitError('not-found', 'There is no such upload.');
  return { caller: exchange.caller, key: `tus:${id}` };
}

function offsetOf({ finished, totalSize, received }: Upload): number {
  return finished ? required(totalSize) : received;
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
