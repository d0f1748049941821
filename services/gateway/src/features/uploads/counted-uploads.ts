import type { Written } from '@davit/contracts';
import { isKind } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { formatChecksums, parseChecksums } from '../../base/content/checksums.js';
import type { FileBody } from '../../base/content/file-body.js';
import type { Times } from '../files/times.js';
import { Chunks } from './chunks.js';
import { type Completion, UploadFinisher } from './upload-finisher.js';
import { notesOf, timesIn } from './upload-notes.js';
import { type UploadRef, Uploads } from './uploads.js';

export interface CountedChunk {
  readonly index: number;
  /** How many the whole file has. */
  readonly count: number;
  readonly body: FileBody;
}

/** Uploads whose chunks come in any order. The first to arrive starts one, and the last finishes it. */
@Injectable()
export class CountedUploads {
  constructor(
    private readonly uploads: Uploads,
    private readonly chunks: Chunks,
    private readonly finisher: UploadFinisher,
  ) {}

  /** Undefined while chunks are missing. */
  async add(
    ref: UploadRef,
    stated: Completion,
    { index, count, body }: CountedChunk,
    stillWaiting: () => boolean,
  ): Promise<{ written: Written; times: Times } | undefined> {
    const earlier = await this.earlierAnswer(ref, stated, stillWaiting);
    if (earlier) return { written: earlier, times: stated.times };

    const { totalSize, path, conditions } = stated;
    await this.uploads.start(ref, {
      totalSize,
      chunkCount: count,
      target: path,
      conditions,
      join: true,
      restart: true,
    });
    // The chunk that states the checksum or the time need not be the last to arrive.
    const notes = notesOf(stated.times, formatChecksums(stated.checksums));
    const upload = await this.chunks.add(ref, { name: String(index), body, notes, totalSize });
    if (upload.chunkCount < count) return undefined;

    const times = timesIn(upload.notes);
    const completion = { ...stated, times, checksums: parseChecksums(upload.notes.checksums) };
    return { written: await this.finisher.finishOrDrop(ref, completion, stillWaiting), times };
  }

  /** Clients reuse transfer ids, so only a checksum can tell a repeated last chunk from a new upload. */
  private async earlierAnswer(
    ref: UploadRef,
    stated: Completion,
    stillWaiting: () => boolean,
  ): Promise<Written | undefined> {
    if (stated.checksums.size === 0) return undefined;
    try {
      const { finished } = await this.uploads.find(ref);
      return finished && (await this.finisher.finish(ref, stated, stillWaiting));
    } catch (error) {
      if (isKind(error, 'not-found') || isKind(error, 'conflict')) return undefined;
      throw error;
    }
  }
}
