import { hash } from 'node:crypto';
import { required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { PathTooLong } from '@davit/paths';
import { parseDepth, parseOverwrite } from '@davit/webdav';
import { Injectable } from '@nestjs/common';
import { Instance } from '../../../base/instance/instance.js';
import { Chunks } from '../../../features/uploads/chunks.js';
import { UploadFinisher } from '../../../features/uploads/upload-finisher.js';
import { type UploadRef, Uploads } from '../../../features/uploads/uploads.js';
import { Answer } from '../../../http/exchange/answer.js';
import { fileBodyOf } from '../../../http/transfers/file-body.js';
import type { DavRequest } from '../dav-request.js';
import { writtenAnswer } from '../node-headers.js';
import { type PlainEntry, plainListing } from '../plain-listing.js';

/** The name that stands for all the chunks joined. */
const WHOLE_FILE = '.file';

/** ownCloud's "NG" and Nextcloud's version 2: a folder of chunks, finished by a MOVE. */
@Injectable()
export class UploadFolders {
  constructor(
    private readonly uploads: Uploads,
    private readonly chunks: Chunks,
    private readonly finisher: UploadFinisher,
    private readonly instance: Instance,
  ) {}

  async create(request: DavRequest): Promise<Answer> {
    const { ref, name } = addressOf(request);
    if (name !== undefined) throw new DavitError('forbidden', 'An upload folder holds only chunks.');
    await request.checkHasNoBody();
    await this.uploads.announce(ref, request.exchange.byteCount('OC-Total-Length'), announcedTarget(request));
    return new Answer(201);
  }

  async putChunk(request: DavRequest): Promise<Answer> {
    const { ref, name } = addressOf(request);
    if (name === undefined || name === WHOLE_FILE) {
      throw new DavitError('invalid-input', 'PUT each chunk into the upload folder, under its number.');
    }
    // The file's place is not needed here, but one that is too long is refused before the body.
    announcedTarget(request);
    const [body, checksums] = [fileBodyOf(request.exchange), request.checksums()];
    await this.chunks.add(ref, { name, body, checksums, totalSize: announcedTotal(request) });
    return new Answer(201);
  }

  async list(request: DavRequest): Promise<Answer> {
    const { exchange, path } = request;
    if (path.length === 0 && parseDepth(request.header('depth'), '1') === '0') {
      return plainListing(exchange, { name: exchange.user.id }, []);
    }
    const { self, children } = await this.find(request);
    return plainListing(exchange, self, children);
  }

  async head(request: DavRequest): Promise<Answer> {
    const { self } = await this.find(request);
    return new Answer(200, { 'Content-Length': self.size ?? 0 });
  }

  /** The Nextcloud client deletes single chunks when it resumes: those that follow a gap. */
  async remove(request: DavRequest): Promise<Answer> {
    const { ref, name } = addressOf(request);
    if (name === undefined) {
      await this.uploads.abort(ref);
    } else {
      await this.find(request);
      await this.chunks.remove(ref, name);
    }
    return new Answer(204);
  }

  async finish(request: DavRequest): Promise<Answer> {
    const { exchange } = request;
    const { ref, name } = addressOf(request);
    if (name !== WHOLE_FILE)
      throw new DavitError('forbidden', `To finish an upload, MOVE its "${WHOLE_FILE}".`);
    const path = request.destination();
    const conditions = request.conditions(path);
    if (!parseOverwrite(request.header('overwrite'))) conditions.ifNoneMatch = ['*'];
    const times = request.times();
    const totalSize = exchange.byteCount('OC-Total-Length') ?? exchange.byteCount('OC-Total-File-Length');
    const completion = { path, conditions, times, totalSize, checksums: request.checksums() };
    const instance = await this.instance.info();
    const written = await this.finisher.finish(ref, completion, () => !exchange.isAbandoned);
    return writtenAnswer(written, instance, times);
  }

  private async find(request: DavRequest): Promise<{ self: PlainEntry; children: PlainEntry[] }> {
    const { ref, folder, name } = addressOf(request);
    const { upload, chunks } = await this.chunks.list(ref);
    if (upload.finished) throw new DavitError('not-found', 'This upload is finished.');
    const children = chunks.map((chunk) => ({ name: chunk.name, size: required(chunk.blob).size }));
    if (name === undefined) return { self: { name: folder }, children };
    const self = children.find((chunk) => chunk.name === name);
    if (!self) throw new DavitError('not-found', 'The upload has no such chunk.');
    return { self, children: [] };
  }
}

function addressOf({ caller, path }: DavRequest): {
  ref: UploadRef;
  folder: string;
  name: string | undefined;
} {
  const [folder, name] = path;
  if (folder === undefined || path.length > 2) {
    throw new DavitError('forbidden', 'Address one upload folder, or one chunk in it.');
  }
  // Hashed, because a name may be as long as a whole key.
  return { ref: { caller, key: `folder:${hash('sha256', folder)}` }, folder, name };
}

/** A chunk does not depend on this header, so one that is not a number is ignored. */
function announcedTotal(request: DavRequest): number | undefined {
  const header = request.header('oc-total-length') ?? '';
  return /^\d+$/.test(header) && Number.isSafeInteger(Number(header)) ? Number(header) : undefined;
}

/**
 * Some clients garble this header before the MOVE, so one that cannot be read is ignored. One that is too long is
 * refused, unless that may come from encoding it twice.
 */
function announcedTarget(request: DavRequest): string[] | undefined {
  const header = request.header('destination');
  if (header === undefined) return undefined;
  try {
    return request.destination();
  } catch (error) {
    if (error instanceof PathTooLong && !header.includes('%25')) throw error;
    if (error instanceof DavitError) return undefined;
    throw error;
  }
}
