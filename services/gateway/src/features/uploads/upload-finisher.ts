import { Bus, type Client } from '@davit/bus';
import { ContentStore } from '@davit/content';
import {
  type Chunk,
  type Conditions,
  type FinishUploadResponse,
  MetadataService,
  newChange,
  required,
  type Upload,
  UploadsService,
  type Written,
} from '@davit/contracts';
import { DavitError, isKind, orIfExternal } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import {
  checkChecksums,
  type Checksums,
  covers,
  Digester,
  parseChecksums,
} from '../../base/content/checksums.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import type { Times } from '../../protocols/webdav/dav-request.js';
import { Files } from '../files/files.js';
import { Chunks, type UploadRef } from './chunks.js';
import { findDouble, findGap } from './gaps.js';
import { Leases } from './leases.js';

/** The file that an upload is to become. */
export interface Completion {
  readonly path: string[];
  readonly conditions: Conditions;
  readonly times: Times;
  /** As the client declared them, as is the next. */
  readonly checksums: Checksums;
  readonly totalSize?: number;
}

/** Turns chunks into a file, once they are shown to be all of it. */
@Injectable()
export class UploadFinisher {
  private readonly uploads: Client<typeof UploadsService>;
  private readonly metadata: Client<typeof MetadataService>;

  constructor(
    bus: Bus,
    private readonly files: Files,
    private readonly chunks: Chunks,
    private readonly content: ContentStore,
    private readonly leases: Leases,
  ) {
    this.uploads = bus.client(UploadsService);
    this.metadata = bus.client(MetadataService);
  }

  /** A repeat, on any replica, waits for the first and gets its answer. A refusal keeps the chunks. */
  finish(exchange: Exchange, ref: UploadRef, completion: Completion): Promise<Written> {
    const { path, conditions, times } = completion;
    const stillWaiting = (): boolean => !exchange.isAbandoned;
    return this.leases.whileHolding(`upload:${ref.caller.userKey}:${ref.key}`, stillWaiting, async () => {
      const { upload, chunks } = await this.chunks.list(ref);
      let checksums = '';
      if (upload.finished) {
        checkIsRepeat(upload.finished, completion);
      } else {
        checkIsWhole(upload, chunks, completion);
        checksums = await this.verify(ref, chunks, completion);
      }
      const { revision } = upload;
      const target = { caller: ref.caller, path, conditions, ...times };
      const finish = (external?: Written): Promise<FinishUploadResponse> =>
        this.uploads.finishUpload({ change: newChange(), ...ref, ...target, revision, checksums, external });
      const finished = await orIfExternal(finish(), async () =>
        finish(
          await this.files.putFromBlobs(
            target,
            chunks.map(({ blob }) => required(blob)),
            checksums,
          ),
        ),
      );
      return required(finished.written);
    });
  }

  /** For dialects with no way to mend an upload whose bytes are wrong: it is dropped, to be begun anew. */
  async finishOrDrop(exchange: Exchange, ref: UploadRef, completion: Completion): Promise<Written> {
    try {
      return await this.finish(exchange, ref, completion);
    } catch (error) {
      if (isKind(error, 'invalid-input')) await this.drop(ref);
      throw error;
    }
  }

  /** An upload that cannot be dropped now expires later. */
  async drop(ref: UploadRef): Promise<void> {
    await this.uploads.abortUpload({ change: newChange(), ...ref }).catch(() => undefined);
  }

  /** The checksums to keep with the file. */
  private async verify(
    { caller }: UploadRef,
    chunks: readonly Chunk[],
    completion: Completion,
  ): Promise<string> {
    const { path, conditions, checksums: declared } = completion;
    const [first, second] = chunks;
    if (first && !second && covers(parseChecksums(first.checksums), declared)) {
      checkChecksums(parseChecksums(first.checksums), declared);
      return first.checksums;
    }
    if (first && declared.size === 0) return '';

    // Reading may take minutes, so what would be refused anyway is refused first.
    await this.metadata.checkPut({ caller, path, conditions });
    const blobs = chunks.map(({ blob }) => required(blob));
    const digester = new Digester(declared);
    for await (const piece of this.content.read(blobs)) digester.update(piece);
    return digester.verify();
  }
}

function checkIsWhole(
  { received, totalSize }: Upload,
  chunks: readonly Chunk[],
  completion: Completion,
): void {
  const named = chunks.map(({ name, blob }) => ({ name, size: required(blob).size }));
  const totals = [totalSize, completion.totalSize].filter((total) => total !== undefined);
  const unmet = totals.find((total) => total !== received);
  if (unmet !== undefined) {
    const message = `The chunks hold ${received} bytes, not the ${unmet} that were declared.`;
    throw new DavitError(
      'invalid-input',
      `${message} ${findGap(named) ?? 'A chunk is missing or has the wrong length.'}`,
    );
  }
  if (completion.checksums.size > 0) return;
  const missing = totals.length === 0 ? findGap(named) : findDouble(named);
  if (missing) throw new DavitError('invalid-input', `The upload is not complete. ${missing}`);
}

/** A request that describes other content must not be told that its content was stored. */
function checkIsRepeat(finished: Written, { totalSize, checksums }: Completion): void {
  const node = required(finished.node);
  const stored = parseChecksums(node.checksums);
  const differs = [...checksums].some(([algorithm, hex]) => stored.get(algorithm) !== hex);
  if (differs || (totalSize ?? node.size) !== node.size) {
    throw new DavitError('not-found', 'This upload was finished with other content. Start a new one.');
  }
}
