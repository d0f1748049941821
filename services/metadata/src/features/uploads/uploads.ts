import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { type Settings, SETTINGS } from '@davit/config';
import {
  type AddChunkRequest,
  type Caller,
  type CheckChunkRequest,
  type Chunk,
  ChunkSchema,
  type FinishUploadRequest,
  type GetUploadRequest,
  required,
  type StartUploadRequest,
  type Upload,
  UploadSchema,
  type Written,
  WrittenSchema,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath, NameValidator, type Path } from '@davit/paths';
import { Inject, Injectable } from '@nestjs/common';
import { checkRoom, roomAt } from '../../checks/quota.js';
import type { Situation } from '../../checks/situation.js';
import { HOME } from '../../tree/storages.js';
import { Views } from '../../views/views.js';
import { answering, type FilePlan, type Nothing, type Plan } from '../../writing/plan.js';
import type { Transaction } from '../../writing/transaction.js';
import { planPut } from '../files/put.js';
import { checkChunk, checkChunkCount, type Limits } from './chunk-limits.js';
import { inJoiningOrder } from './chunk-order.js';
import {
  CHUNKS,
  DISCARD_UPLOADS,
  FINISH_UPLOAD,
  INSERT_UPLOAD,
  LOCK_UPLOAD,
  SAVE_CHUNK,
  UNFINISHED,
  UPLOAD,
  type UploadRow,
} from './uploads.sql.js';

const MAX_UNFINISHED_UPLOADS = 10_000;
/** Unfinished uploads may hold this many times the quota, so that an abandoned one does not block the next. */
const QUOTAS_IN_FLIGHT = 2;
/** Sync clients wait up to half an hour for the last answer, and may then ask again. */
const REMEMBER_FINISHED_MS = 3_600_000;

@Injectable()
export class Uploads {
  constructor(
    private readonly views: Views,
    private readonly names: NameValidator,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  async get({ caller, key, chunks }: GetUploadRequest): Promise<{ upload: Upload; chunks: Chunk[] }> {
    const { tree } = await this.views.open(required(caller), []);
    const upload = alive(await tree.sql.first(UPLOAD, tree.storage.storageId, key));
    if (!chunks || upload.finished) return { upload: toUpload(upload), chunks: [] };

    const rows = await tree.sql.all(CHUNKS, upload.id);
    // A chunk that came in between only makes `revision` stale. Chunks that have gone would look like missing ones.
    if (rows.length < upload.chunkCount)
      throw new DavitError('unavailable', 'The upload ended while it was being read. Try again.');
    return {
      upload: toUpload({
        ...upload,
        chunkCount: rows.length,
        received: rows.reduce((sum, { size }) => sum + size, 0),
      }),
      chunks: inJoiningOrder(rows).map(({ name, checksums, ...blob }) =>
        create(ChunkSchema, { name, blob, checksums }),
      ),
    };
  }

  async checkChunk(request: CheckChunkRequest): Promise<{ room: number | undefined; missing: number }> {
    const { caller, key, totalSize } = request;
    const { home } = await this.views.open(required(caller), []);
    const upload = unfinished(await home.sql.first(UPLOAD, home.storage.storageId, key));
    const room = await checkChunk(
      home,
      await this.limitsFor(required(caller), upload.target),
      upload,
      request,
    );
    return { room, missing: Math.max(0, totalSize - upload.received) };
  }

  async limitsOfUpload(caller: Caller, key: string): Promise<Limits | undefined> {
    const { home } = await this.views.open(caller, []);
    return this.limitsFor(caller, (await home.sql.first(UPLOAD, home.storage.storageId, key))?.target ?? []);
  }

  /** An upload is kept in its caller's home, and its target may be in another storage. So this is checked beforehand. */
  async checkStart({ caller, target, conditions, totalSize: size = 0 }: StartUploadRequest): Promise<void> {
    if (target.length === 0) return checkRoom((await this.limitsFor(required(caller), target))?.file, size);
    const { tree } = await this.views.open(required(caller), target);
    await planPut({ tree, caller: required(caller), names: this.names }, { path: target, conditions, size });
  }

  /** While the target is unknown, the upload might replace everything that the user has, or go where their quota does not count. */
  private async limitsFor(caller: Caller, target: Path): Promise<Limits | undefined> {
    const { tree, place } = await this.views.open(caller, target);
    const [file, { quota }] = [roomAt(tree, place), place.window];
    if (file === undefined || quota === undefined || (target.length === 0 && tree.storage.viewStamp !== ''))
      return undefined;
    return { file, inFlight: QUOTAS_IN_FLIGHT * Math.max(quota, tree.used) };
  }

  /** `refusal` is what `checkStart` threw. It does not keep a client from joining an upload that has begun. */
  async planStart(
    { tree: { sql, storage } }: Situation,
    request: StartUploadRequest,
    refusal: DavitError | undefined,
  ): Promise<Plan<{ upload: Upload }>> {
    const { key, target, totalSize } = request;
    checkChunkCount(request.chunkCount);
    const existing = await sql.first(LOCK_UPLOAD, storage.storageId, key);
    if (existing && !existing.expired) {
      if (request.join && !(existing.finished && request.restart))
        return answering({ upload: toUpload(existing) });
      if (!existing.finished)
        throw new DavitError('conflict', 'This upload has been started already.', { reason: 'exists' });
    }

    if (refusal) throw refusal;
    if ((await sql.one(UNFINISHED, storage.storageId)).count >= MAX_UNFINISHED_UPLOADS) {
      throw new DavitError(
        'quota',
        `You may have at most ${MAX_UNFINISHED_UPLOADS} unfinished uploads. Finish some, or let them expire.`,
      );
    }

    return async (transaction) => {
      if (existing) await transaction.write(DISCARD_UPLOADS, [existing.id]);
      const notes = JSON.stringify(request.notes);
      await transaction.write(
        INSERT_UPLOAD,
        storage.storageId,
        key,
        totalSize ?? null,
        target,
        notes,
        this.settings.uploadExpiry,
      );
      return { upload: toUpload(await sql.one(UPLOAD, storage.storageId, key)) };
    };
  }

  async planChunk(
    { tree }: Situation,
    { key, chunk, offset, notes, totalSize }: AddChunkRequest,
    limits: Limits | undefined,
  ): Promise<Plan<{ upload: Upload }>> {
    const { sql, storage } = tree;
    const { name, blob, checksums } = required(chunk);
    const { key: blobKey, size, sealed } = required(blob);
    const upload = unfinished(await sql.first(LOCK_UPLOAD, storage.storageId, key));
    if (offset !== undefined && offset !== upload.received) {
      throw new DavitError('conflict', `The upload is at offset ${upload.received}, not ${offset}.`, {
        reason: 'offset',
      });
    }
    await checkChunk(tree, limits, upload, { name, size, totalSize });

    return async (transaction) => {
      await transaction.write(
        SAVE_CHUNK,
        upload.id,
        name,
        blobKey,
        size,
        checksums,
        JSON.stringify(notes),
        this.settings.uploadExpiry,
        sealed,
      );
      return { upload: toUpload(await sql.one(UPLOAD, storage.storageId, key)) };
    };
  }

  /** The tree is that of the target's storage. */
  async planFinish(
    situation: Situation,
    request: FinishUploadRequest,
  ): Promise<FilePlan<{ written: Written }>> {
    const { tree, caller } = situation;
    const { key, path, conditions, checksums, mtime, created, external } = request;
    const home = await tree.sql.first(HOME, caller.userKey);
    const upload = alive(home && (await tree.sql.first(LOCK_UPLOAD, home.id, key)));
    if (upload.finished) {
      const written = fromBinary(WrittenSchema, upload.finished);
      const { node } = await tree.locate(path);
      if (formatPath(upload.target) !== formatPath(path) || node?.etag !== written.node?.etag) throw gone();
      return { places: [], apply: answering({ written }) };
    }
    const rememberMs = Math.min(REMEMBER_FINISHED_MS, this.settings.uploadExpiry);
    const finish = async (
      transaction: Transaction,
      written: Written,
      contentId: number | null = null,
      blobKeys: string[] = [],
    ): Promise<{ written: Written }> => {
      await transaction.write(
        FINISH_UPLOAD,
        upload.id,
        contentId,
        blobKeys,
        path,
        toBinary(WrittenSchema, written),
        rememberMs,
      );
      return { written };
    };
    if (external) return { places: [], apply: (transaction) => finish(transaction, external) };
    if (upload.revision !== request.revision) {
      throw new DavitError(
        'conflict',
        'A chunk arrived while the upload was being finished. Finish it again.',
        { reason: 'upload-changed' },
      );
    }

    const size = upload.received;
    const put = await planPut(situation, { path, conditions, size, checksums, mtime, created });

    return {
      places: put.places,
      async apply(transaction) {
        const parts = inJoiningOrder(await tree.sql.all(CHUNKS, upload.id)).filter((chunk) => chunk.size > 0);
        const contentId = size > 0 ? await transaction.addContent(size) : null;
        const { written } = await put.apply(transaction, contentId);
        return finish(
          transaction,
          create(WrittenSchema, { ...written }),
          contentId,
          parts.map(({ key }) => key),
        );
      },
    };
  }

  async planAbort({ tree }: Situation, key: string): Promise<Plan<Nothing>> {
    const upload = alive(await tree.sql.first(LOCK_UPLOAD, tree.storage.storageId, key));
    return (transaction) => transaction.write(DISCARD_UPLOADS, [upload.id]).then(() => ({}));
  }
}

function alive(upload: UploadRow | undefined): UploadRow {
  if (!upload || upload.expired) throw gone();
  return upload;
}

function unfinished(upload: UploadRow | undefined): UploadRow {
  if (upload?.finished) throw gone();
  return alive(upload);
}

function gone(): DavitError {
  return new DavitError(
    'not-found',
    'There is no such upload. It was finished, cancelled or left too long; start it again.',
  );
}

function toUpload({
  totalSize,
  target,
  notes,
  revision,
  chunkCount,
  received,
  expires,
  finished,
}: UploadRow): Upload {
  return create(UploadSchema, {
    totalSize: totalSize ?? undefined,
    target,
    notes,
    revision,
    chunkCount,
    received,
    expires,
    finished: finished ? fromBinary(WrittenSchema, finished) : undefined,
  });
}
