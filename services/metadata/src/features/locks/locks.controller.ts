import { Handles, type Response } from '@davit/bus';
import {
  type AcquireLockRequest,
  MetadataService,
  type RefreshLockRequest,
  type ReleaseLockRequest,
} from '@davit/contracts';
import { Controller } from '@nestjs/common';
import { Changes } from '../../views/changes.js';
import { acquireLock, refreshLock, releaseLock } from './locking.js';

const rpc = MetadataService.method;

@Controller()
export class LocksController {
  constructor(private readonly changes: Changes) {}

  @Handles(rpc.acquireLock)
  acquire(request: AcquireLockRequest): Response<typeof rpc.acquireLock> {
    return this.changes.submit(rpc.acquireLock, request, (transaction) => acquireLock(transaction, request));
  }

  @Handles(rpc.refreshLock)
  refresh(request: RefreshLockRequest): Response<typeof rpc.refreshLock> {
    return this.changes.submit(rpc.refreshLock, request, async (transaction) => ({
      lock: await refreshLock(transaction, request),
    }));
  }

  @Handles(rpc.releaseLock)
  release(request: ReleaseLockRequest): Response<typeof rpc.releaseLock> {
    return this.changes.submit(rpc.releaseLock, request, (transaction) =>
      releaseLock(transaction, request).then(() => ({})),
    );
  }
}
