import { fromJsonString, toJsonString } from '@bufbuild/protobuf';
import { type Conditions, ConditionsSchema, required, type Upload, type Written } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { parseChecksums } from '../../base/content/checksums.js';
import { type FileBody, isInterruption } from '../../base/content/file-body.js';
import { Chunks } from './chunks.js';
import { UploadFinisher } from './upload-finisher.js';
import { timesIn } from './upload-notes.js';
import { type UploadRef, Uploads } from './uploads.js';

export interface NewAppendedUpload {
  readonly totalSize: number;
  readonly target: string[];
  readonly conditions: Conditions;
  readonly notes: Record<string, string>;
}

/** Uploads that name their file and its size at the start, and then grow at the end. */
@Injectable()
export class AppendedUploads {
  constructor(
    private readonly uploads: Uploads,
    private readonly chunks: Chunks,
    private readonly finisher: UploadFinisher,
  ) {}

  start(ref: UploadRef, wish: NewAppendedUpload): Promise<Upload> {
    const notes = { ...wish.notes, conditions: toJsonString(ConditionsSchema, wish.conditions) };
    return this.uploads.start(ref, { ...wish, notes });
  }

  /** Refuses unless the upload has come exactly this far. */
  async findAt(ref: UploadRef, offset: number): Promise<Upload> {
    const upload = await this.uploads.find(ref);
    if (offset === offsetOf(upload)) return upload;
    throw new DavitError(
      'conflict',
      `The upload is at offset ${offsetOf(upload)}, not ${offset}. Resume from there.`,
    );
  }

  /** If the body is cut, the bytes that arrived are kept before the request fails. */
  async append(
    ref: UploadRef,
    upload: Upload,
    { source, length = 0, worthChecking }: FileBody,
  ): Promise<Upload> {
    const offset = offsetOf(upload);
    const remaining = required(upload.totalSize) - offset;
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
    const grown = await this.chunks.add(ref, { name: String(offset), body, offset, announced: length });
    if (interruptions[0]) throw interruptions[0];
    return grown;
  }

  /** The file of an upload that has all its bytes. It is made now, unless an earlier request made it. */
  async finish(
    ref: UploadRef,
    { target, notes, finished }: Upload,
    stillWaiting: () => boolean,
  ): Promise<Written> {
    if (finished) return finished;
    const completion = {
      path: target,
      conditions: fromJsonString(ConditionsSchema, required(notes.conditions)),
      times: timesIn(notes),
      checksums: parseChecksums(notes.checksums),
    };
    return this.finisher.finishOrDrop(ref, completion, stillWaiting);
  }
}

export function offsetOf({ finished, totalSize, received }: Upload): number {
  return finished ? required(totalSize) : received;
}
