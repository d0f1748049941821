import { Bus, type Client } from '@davit/bus';
import {
  type Caller,
  newChange,
  required,
  type StartUploadRequestSchema,
  type Upload,
  UploadsService,
} from '@davit/contracts';
import { isKind } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { ContentReceiver } from '../../base/content/content-receiver.js';
import type { Init } from '../../base/messages/init.js';

export interface UploadRef {
  readonly caller: Caller;
  readonly key: string;
}

/** The beginning and the end of an upload in several requests. */
@Injectable()
export class Uploads {
  private readonly service: Client<typeof UploadsService>;

  constructor(
    bus: Bus,
    private readonly receiver: ContentReceiver,
  ) {
    this.service = bus.client(UploadsService);
  }

  async start(ref: UploadRef, wish: Init<typeof StartUploadRequestSchema>): Promise<Upload> {
    const upload = required(
      (await this.service.startUpload({ change: newChange(), ...ref, ...wish })).upload,
    );
    try {
      // Only now is it known how much an upload that was joined has yet to bring.
      await this.receiver.checkTakes({ bytes: (wish.totalSize ?? 0) - upload.received, inOneBlob: false });
    } catch (error) {
      if (upload.chunkCount === 0) await this.drop(ref);
      throw error;
    }
    return upload;
  }

  /** The target only serves the quota here. The request that finishes may bring a lock token, or name another place. */
  async announce(ref: UploadRef, totalSize: number | undefined, target: string[] | undefined): Promise<void> {
    try {
      await this.start(ref, { totalSize, target });
    } catch (error) {
      if (!target || !(isKind(error, 'locked') || isKind(error, 'invalid-reference'))) throw error;
      await this.start(ref, { totalSize });
    }
  }

  async find(ref: UploadRef): Promise<Upload> {
    return required((await this.service.getUpload(ref)).upload);
  }

  async abort(ref: UploadRef): Promise<void> {
    await this.service.abortUpload({ change: newChange(), ...ref });
  }

  /** An upload that cannot be dropped now expires later. */
  async drop(ref: UploadRef): Promise<void> {
    await this.abort(ref).catch(() => undefined);
  }
}
