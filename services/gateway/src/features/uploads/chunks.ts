import { Bus, type Client } from '@davit/bus';
import { type Chunk, newChange, required, type Upload, UploadsService } from '@davit/contracts';
import { Injectable } from '@nestjs/common';
import type { Checksums } from '../../base/content/checksums.js';
import { ContentReceiver } from '../../base/content/content-receiver.js';
import type { FileBody } from '../../base/content/file-body.js';
import type { UploadRef } from './uploads.js';

export interface NewChunk {
  readonly name: string;
  readonly body: FileBody;
  /** Of this chunk alone. */
  readonly checksums?: Checksums;
  readonly notes?: Record<string, string>;
  /** Append only if exactly this many bytes came before. No bytes then add no chunk. */
  readonly offset?: number;
  /** What the sender means to send, where a shorter body is taken too. */
  readonly announced?: number;
  /** Of the whole file, if this request declares it. */
  readonly totalSize?: number | undefined;
}

/** The chunks of an upload, whichever dialect brings them. */
@Injectable()
export class Chunks {
  private readonly uploads: Client<typeof UploadsService>;

  constructor(
    bus: Bus,
    private readonly receiver: ContentReceiver,
  ) {
    this.uploads = bus.client(UploadsService);
  }

  /** Returns the upload as the chunk left it. */
  async add(ref: UploadRef, chunk: NewChunk): Promise<Upload> {
    const { name, body, checksums, notes, offset, totalSize } = chunk;
    const { source, length, worthChecking } = body;
    const room = worthChecking ? await this.check(ref, chunk) : undefined;
    const incoming = { caller: ref.caller, source, length, room, checksums, keepEmpty: offset === undefined };
    const { upload } = await this.receiver.receive<{ upload?: Upload }>(incoming, (received) =>
      received.blob
        ? this.uploads.addChunk({
            change: newChange(),
            ...ref,
            chunk: { name, ...received },
            offset,
            notes,
            totalSize,
          })
        : this.uploads.getUpload(ref),
    );
    return required(upload);
  }

  /** Puts a chunk without bytes or checksum in its place, which `list` leaves out. */
  async remove(ref: UploadRef, name: string): Promise<void> {
    await this.receiver.receive({ caller: ref.caller, source: [], keepEmpty: true }, ({ blob }) =>
      this.uploads.addChunk({ change: newChange(), ...ref, chunk: { name, blob } }),
    );
  }

  /** In the order they will be joined. */
  async list(ref: UploadRef): Promise<{ upload: Upload; chunks: Chunk[] }> {
    const { upload, chunks } = await this.uploads.getUpload({ ...ref, chunks: true });
    return {
      upload: required(upload),
      chunks: chunks.filter(({ blob, checksums }) => blob?.size || checksums),
    };
  }

  /** Returns the largest chunk that the quota allows. */
  private async check(
    ref: UploadRef,
    { name, body, announced, totalSize }: NewChunk,
  ): Promise<number | undefined> {
    const size = body.length ?? announced ?? 0;
    const { room, missing } = await this.uploads.checkChunk({ ...ref, name, size, totalSize });
    await this.receiver.checkTakes({ bytes: size, inOneBlob: true });
    if (missing > size) await this.receiver.checkTakes({ bytes: missing, inOneBlob: false });
    return room;
  }
}
