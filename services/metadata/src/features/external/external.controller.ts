import { Handles, type Response } from '@davit/bus';
import {
  type CancelReservationRequest,
  type ConfirmEmptyRequest,
  type DropMountPointRequest,
  ExternalService,
  type FinalizeRequest,
  type ListStoragesRequest,
  onMountAnswer,
  type PutMountPointRequest,
  type RenewReservationRequest,
  type ReportFaultRequest,
  required,
  type ReserveRequest,
} from '@davit/contracts';
import { Database } from '@davit/database';
import { DavitError } from '@davit/errors';
import { Controller } from '@nestjs/common';
import { FOLLOW_MOUNT } from '../shares/shares.sql.js';
import { requireEra } from '../../instance/era.js';
import { ensureExternalStorage } from '../../tree/storages.js';
import { Changes, crossesMount } from '../../views/changes.js';
import { ViewEvents } from '../../views/view-events.js';
import { Writer } from '../../writing/writer.js';
import { CANCEL_RESERVATIONS, planFinalize, planReservation, RENEW_RESERVATION } from './reservations.js';
import {
  CONFIRM_EMPTY,
  DROP_GRANT,
  EXTERNAL_STORAGES,
  GO_OFFLINE,
  REASSIGN_STORAGES,
  SAVE_MOUNT_POINT,
} from './storages.sql.js';

const rpc = ExternalService.method;

@Controller()
export class ExternalController {
  constructor(
    private readonly database: Database,
    private readonly changes: Changes,
    private readonly writer: Writer,
    private readonly viewEvents: ViewEvents,
  ) {}

  @Handles(rpc.putMountPoint)
  async putMountPoint({
    mountId,
    audience,
    path,
    identity,
    permissions,
    rank,
    offline,
    needsLogin,
    pollSeconds,
  }: PutMountPointRequest): Response<typeof rpc.putMountPoint> {
    await this.database.transaction(async (sql) => {
      await requireEra(sql);
      await sql.run(
        SAVE_MOUNT_POINT,
        mountId,
        audience,
        path,
        identity,
        permissions,
        rank,
        offline,
        needsLogin,
        pollSeconds,
      );
      await sql.run(REASSIGN_STORAGES, mountId);
      await sql.run(FOLLOW_MOUNT, mountId);
      if (!identity.includes('$user')) await ensureExternalStorage(sql, mountId, identity, '');
    });
    await this.viewEvents.announce(audience);
    return {};
  }

  @Handles(rpc.dropMountPoint)
  async dropMountPoint({ mountId }: DropMountPointRequest): Response<typeof rpc.dropMountPoint> {
    const dropped = await this.database.transaction(async (sql) => {
      const grant = await sql.first(DROP_GRANT, mountId);
      await sql.run(REASSIGN_STORAGES, mountId);
      await sql.run(FOLLOW_MOUNT, mountId);
      return grant;
    });
    if (dropped) await this.viewEvents.announce(dropped.audience);
    return {};
  }

  @Handles(rpc.listStorages)
  async listStorages({ mountId }: ListStoragesRequest): Response<typeof rpc.listStorages> {
    return {
      storages: (await this.database.all(EXTERNAL_STORAGES, mountId || null)).map(
        ({ problem, ...storage }) => ({ storage, problem }),
      ),
    };
  }

  @Handles(rpc.reportFault)
  async reportFault({ storageId, problem }: ReportFaultRequest): Response<typeof rpc.reportFault> {
    await this.database.run(GO_OFFLINE, storageId, problem);
    return {};
  }

  @Handles(rpc.confirmEmpty)
  async confirmEmpty({ mountId }: ConfirmEmptyRequest): Response<typeof rpc.confirmEmpty> {
    await this.database.run(
      CONFIRM_EMPTY,
      (await this.database.all(EXTERNAL_STORAGES, mountId)).map(({ storageId }) => storageId),
    );
    return {};
  }

  @Handles(rpc.reserve)
  async reserve({ change, operation, reservationId }: ReserveRequest): Response<typeof rpc.reserve> {
    const request = { ...required(operation?.request.value), change };
    const keepLink = operation?.request.case === 'remove';
    const submission = await this.changes.locate(request, { keepLink });
    if (crossesMount(submission)) return onMountAnswer(rpc.reserve.output, submission.change);
    return this.writer.submit(rpc.reserve, submission, (situation) =>
      planReservation(situation, required(operation), reservationId),
    );
  }

  @Handles(rpc.renewReservation)
  async renew({ reservationId }: RenewReservationRequest): Response<typeof rpc.renewReservation> {
    await this.database.run(RENEW_RESERVATION, reservationId);
    return {};
  }

  @Handles(rpc.cancelReservation)
  async cancel({ reservationId }: CancelReservationRequest): Response<typeof rpc.cancelReservation> {
    await this.database.run(CANCEL_RESERVATIONS, reservationId);
    return {};
  }

  @Handles(rpc.finalize)
  async finalize(request: FinalizeRequest): Response<typeof rpc.finalize> {
    const original = { ...required(request.operation?.request.value), change: request.change };
    const submission = await this.changes.locate(original);
    if (crossesMount(submission))
      throw new DavitError('unavailable', 'A mount has changed just now. Try again.');
    return this.writer.submit(rpc.finalize, submission, (situation) => planFinalize(situation, request));
  }
}
