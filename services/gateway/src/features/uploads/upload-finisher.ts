import { Bus, type Client } from '@davit/bus';
import { ContentStore } from '@davit/content';
import {
  type Chunk,
  type Conditions,
  MetadataService,
  required,
  type Upload,
  type Written,
} from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import {
  checkChecksums,
  type Checksums,
  covers,
  Digester,
  parseChecksums,
} from '../../base/content/checksums.js';
import { Files } from '../files/files.js';
import type { Times } from '../files/times.js';
import { Chunks } from './chunks.js';
import { findDouble, findGap } from './gaps.js';
import { Leases } from './leases.js';
import { type UploadRef, Uploads } from './uploads.js';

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
  private readonly metadata: Client<typeof MetadataService>;

  constructor(
    bus: Bus,
    private readonly files: Files,
    private readonly uploads: Uploads,
    private readonly chunks: Chunks,
    private readonly content: ContentStore,
    private readonly leases: Leases,
  ) {
    this.metadata = bus.client(MetadataService);
  }

  /** A repeat, on any replica, waits for the first and gets its answer. A refusal keeps the chunks. */
  finish(ref: UploadRef, completion: Completion, stillWaiting: () => boolean): Promise<Written> {
    const { path, conditions, times } = completion;
    return this.leases.whileHolding(`upload:${ref.caller.userKey}:${ref.key}`, stillWaiting, async () => {
      const { upload, chunks } = await this.chunks.list(ref);
      let checksums = '';
      if (upload.finished) {
        checkIsRepeat(upload.finished, completion);
      } else {
        checkIsWhole(upload, chunks, completion);
        checksums = await this.verify(ref, chunks, completion);
      }
      const target = { caller: ref.caller, path, conditions, ...times };
      return this.files.putUpload(target, { key: ref.key, revision: upload.revision, checksums }, chunks);
    });
  }

  /** For dialects with no way to mend an upload whose bytes are wrong: it is dropped, to be begun anew. */
  async finishOrDrop(ref: UploadRef, completion: Completion, stillWaiting: () => boolean): Promise<Written> {
    try {
      return await this.finish(ref, completion, stillWaiting);
    } catch (error) {
      if (isKind(error, 'invalid-input')) await this.uploads.drop(ref);
      throw error;
    }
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
    const blobs = chunks.map(({ blob }) => required(blob));
    const size = blobs.reduce((bytes, blob) => bytes + blob.size, 0);
    await this.metadata.checkPut({ caller, path, conditions, size });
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
