import type { DescMessage, MessageInitShape } from '@bufbuild/protobuf';
import type { ByteRange } from '@davit/blob-store';
import { Bus, type Client } from '@davit/bus';
import { type ContentBlob, ContentStore, External } from '@davit/content';
import {
  type CopyRequestSchema,
  type LookupResponse,
  type MakeFolderRequestSchema,
  MetadataService,
  type MoveRequestSchema,
  newChange,
  type OperationSchema,
  type PatchRequestSchema,
  type PutRequestSchema,
  type RemoveRequestSchema,
  required,
  type Written,
} from '@davit/contracts';
import { isStale, orIfExternal, storageFault } from '@davit/errors';
import { Injectable } from '@nestjs/common';

type Init<S extends DescMessage> = Omit<Exclude<MessageInitShape<S>, { $typeName: string }>, 'change'>;

/** A file's facts, and the way to its bytes. */
export type FoundFile = Pick<LookupResponse, 'blobs' | 'backing'>;

/** Changes and reads on any storage. Metadata is asked first, and says if it is a matter for the mounts service. */
@Injectable()
export class Files {
  private readonly metadata: Client<typeof MetadataService>;

  constructor(
    bus: Bus,
    private readonly external: External,
    private readonly content: ContentStore,
  ) {
    this.metadata = bus.client(MetadataService);
  }

  makeFolder(value: Init<typeof MakeFolderRequestSchema>): Promise<Written> {
    return this.change(this.metadata.makeFolder({ change: newChange(), ...value }), {
      request: { case: 'makeFolder', value },
    });
  }

  move(value: Init<typeof MoveRequestSchema>): Promise<Written> {
    return this.change(this.metadata.move({ change: newChange(), ...value }), {
      request: { case: 'move', value },
    });
  }

  copy(value: Init<typeof CopyRequestSchema>): Promise<Written> {
    return this.change(this.metadata.copy({ change: newChange(), ...value }), {
      request: { case: 'copy', value },
    });
  }

  patch(value: Init<typeof PatchRequestSchema>): Promise<Written> {
    return this.change(this.metadata.patch({ change: newChange(), ...value }), {
      request: { case: 'patch', value },
    });
  }

  async remove(value: Init<typeof RemoveRequestSchema>): Promise<void> {
    await orIfExternal<unknown>(this.metadata.remove({ change: newChange(), ...value }), () =>
      this.external.perform({ request: { case: 'remove', value } }),
    );
  }

  /** Writes to external storage what has been received into blobs. */
  putFromBlobs(
    value: Init<typeof PutRequestSchema>,
    blobs: readonly ContentBlob[],
    checksums: string,
  ): Promise<Written> {
    const size = blobs.reduce((bytes, blob) => bytes + blob.size, 0);
    return this.external.perform(
      { request: { case: 'put', value } },
      { pieces: this.content.read(blobs), size, checksums: () => checksums },
    );
  }

  async open({ blobs, backing }: FoundFile, range: ByteRange): Promise<AsyncIterable<Uint8Array>> {
    return backing ? this.external.read(backing, range) : this.content.read(blobs, range);
  }

  private change(
    here: Promise<{ written?: Written | undefined }>,
    operation: MessageInitShape<typeof OperationSchema>,
  ): Promise<Written> {
    return orIfExternal(
      here.then(({ written }) => required(written)),
      () => this.external.perform(operation),
    );
  }
}

/** Runs a read again if its file had changed on the backend. The cache knows the new version by then. */
export async function whileStale<T>(read: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await read();
    } catch (error) {
      if (!isStale(error)) throw error;
      if (attempt === 3) throw storageFault('this file keeps changing');
    }
  }
}
