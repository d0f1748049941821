import type { MessageInitShape } from '@bufbuild/protobuf';
import { Bus, type Client } from '@davit/bus';
import { type ContentBlob, ContentStore, External } from '@davit/content';
import {
  type AcquireLockRequestSchema,
  type AcquireLockResponse,
  type Change,
  type Chunk,
  type Conditions,
  type CopyRequestSchema,
  type FinishUploadRequest,
  type FinishUploadResponse,
  type Lock,
  type MakeFolderRequestSchema,
  MetadataService,
  type MoveRequestSchema,
  newChange,
  ON_MOUNT,
  type OperationSchema,
  type PatchRequestSchema,
  type PutRequestSchema,
  type RefreshLockRequestSchema,
  type ReleaseLockRequestSchema,
  type RemoveRequestSchema,
  required,
  sendChange,
  UploadsService,
  type Written,
} from '@davit/contracts';
import { Injectable } from '@nestjs/common';
import { ContentReceiver, passOn } from '../../base/content/content-receiver.js';
import type { IncomingFile } from '../../base/content/file-body.js';
import type { Init } from '../../base/messages/init.js';
import type { Target } from './located-file.js';
import type { Times } from './times.js';

/** Changes on any storage. Metadata is asked first, and says if it is a matter for the mounts service. */
@Injectable()
export class Files {
  private readonly metadata: Client<typeof MetadataService>;
  private readonly uploads: Client<typeof UploadsService>;

  constructor(
    bus: Bus,
    private readonly external: External,
    private readonly content: ContentStore,
    private readonly receiver: ContentReceiver,
  ) {
    this.metadata = bus.client(MetadataService);
    this.uploads = bus.client(UploadsService);
  }

  makeFolder(value: Init<typeof MakeFolderRequestSchema>): Promise<Written> {
    return this.change((change) => this.metadata.makeFolder({ change, ...value }), {
      request: { case: 'makeFolder', value },
    });
  }

  move(value: Init<typeof MoveRequestSchema>): Promise<Written> {
    return this.change((change) => this.metadata.move({ change, ...value }), {
      request: { case: 'move', value },
    });
  }

  copy(value: Init<typeof CopyRequestSchema>): Promise<Written> {
    return this.change((change) => this.metadata.copy({ change, ...value }), {
      request: { case: 'copy', value },
    });
  }

  patch(value: Init<typeof PatchRequestSchema>): Promise<Written> {
    return this.change((change) => this.metadata.patch({ change, ...value }), {
      request: { case: 'patch', value },
    });
  }

  async remove(value: Init<typeof RemoveRequestSchema>): Promise<void> {
    const removed = await sendChange((change) => this.metadata.remove({ change, ...value }));
    if (removed === ON_MOUNT) await this.external.perform({ request: { case: 'remove', value } });
  }

  /** Makes these bytes the file at the target. With `rename`, a name that is taken gives way to a free one. */
  async put(target: Target & { rename?: boolean }, times: Times, file: IncomingFile): Promise<Written> {
    const { source, length, worthChecking, checksums } = file;
    const { room, external } = worthChecking ? await this.metadata.checkPut({ ...target, size: length }) : {};
    const incoming = { caller: target.caller, source, length, room, checksums };
    const value = { ...target, ...times };
    if (external) return this.external.perform({ request: { case: 'put', value } }, passOn(incoming));
    if (worthChecking) await this.receiver.checkTakes({ bytes: length ?? 0, inOneBlob: true });
    return this.receiver.receive(incoming, async ({ blob, checksums: computed }) => {
      const stored = await sendChange((change) =>
        this.metadata.put({ change, ...value, blob, checksums: computed }),
      );
      if (stored !== ON_MOUNT) return required(stored.written);
      return this.putFromBlobs(value, blob ? [blob] : [], computed).finally(
        () => blob && this.content.discard(blob),
      );
    });
  }

  /** Makes the blobs of an upload, in that revision, the file at the target. */
  async putUpload(
    target: Target & Times,
    upload: Pick<FinishUploadRequest, 'key' | 'revision' | 'checksums'>,
    chunks: readonly Chunk[],
  ): Promise<Written> {
    const finish = (change: Change, external?: Written): Promise<FinishUploadResponse> =>
      this.uploads.finishUpload({ change, ...upload, ...target, external });
    const finished = await sendChange(finish);
    if (finished !== ON_MOUNT) return required(finished.written);
    const blobs = chunks.map(({ blob }) => required(blob));
    const external = await this.putFromBlobs(target, blobs, upload.checksums);
    return required((await finish(newChange(), external)).written);
  }

  /** Locking a free name creates an empty file, which on external storage is a step of its own. */
  async lock(wish: Target & Init<typeof AcquireLockRequestSchema>): Promise<AcquireLockResponse> {
    const { caller, path } = wish;
    const conditions: Conditions = wish.conditions;
    const granted = await sendChange((change) => this.metadata.acquireLock({ change, ...wish }));
    if (granted !== ON_MOUNT) return granted;
    const ifFree = { caller, path, conditions: { ...conditions, ifNoneMatch: ['*'] } };
    const written = await this.putFromBlobs(ifFree, [], '');
    const again = { ...wish, conditions: { ...conditions, ifNoneMatch: [] } };
    return { ...(await this.metadata.acquireLock({ change: newChange(), ...again })), written };
  }

  async refreshLock(wish: Init<typeof RefreshLockRequestSchema>): Promise<Lock> {
    return required((await this.metadata.refreshLock({ change: newChange(), ...wish })).lock);
  }

  async unlock(wish: Init<typeof ReleaseLockRequestSchema>): Promise<void> {
    await this.metadata.releaseLock({ change: newChange(), ...wish });
  }

  /** Writes to external storage what has been received into blobs. */
  private putFromBlobs(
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

  private async change(
    send: (change: Change) => Promise<{ written?: Written | undefined; onMount: boolean }>,
    operation: MessageInitShape<typeof OperationSchema>,
  ): Promise<Written> {
    const changed = await sendChange(send);
    return changed === ON_MOUNT ? this.external.perform(operation) : required(changed.written);
  }
}
