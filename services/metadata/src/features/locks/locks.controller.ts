import { Handles, type Response } from '@davit/bus';
import {
  type AcquireLockRequest,
  MetadataService,
  type RefreshLockRequest,
  type ReleaseLockRequest,
} from '@davit/contracts';
import { Controller } from '@nestjs/common';
import { Changes } from '../../views/changes.js';
import { planLock, planRefresh, planUnlock } from './locking.js';

const rpc = MetadataService.method;

@Controller()
export class LocksController {
  constructor(private readonly changes: Changes) {}

  @Handles(rpc.acquireLock)
  acquire(request: AcquireLockRequest): Response<typeof rpc.acquireLock> {
    return this.changes.submitUnlessOnMount(rpc.acquireLock, request, (situation) =>
      planLock(situation, request),
    );
  }

  @Handles(rpc.refreshLock)
  refresh(request: RefreshLockRequest): Response<typeof rpc.refreshLock> {
    return this.changes.submit(rpc.refreshLock, request, (situation) => planRefresh(situation, request));
  }

  @Handles(rpc.releaseLock)
  release(request: ReleaseLockRequest): Response<typeof rpc.releaseLock> {
    return this.changes.submit(rpc.releaseLock, request, (situation) => planUnlock(situation, request));
  }
}
