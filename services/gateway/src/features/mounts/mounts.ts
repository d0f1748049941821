import { create } from '@bufbuild/protobuf';
import { Bus, type Client } from '@davit/bus';
import {
  type DescribeOAuthResponse,
  ExternalService,
  type ListStoragesResponse,
  type Mount,
  MountSchema,
  MountsService,
  required,
  type SaveMountsResponse,
  Scope,
  type TryMountResponse,
  type User,
} from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Injectable } from '@nestjs/common';
import { v7 } from 'uuid';
import { audit } from '../../base/identity/audit.js';
import { hasId, type Identity, isAdmin } from '../../base/identity/identity.js';

/** The definitions of mounts. An administrator sees and changes all of them, and a user their personal ones. */
@Injectable()
export class Mounts {
  private readonly mounts: Client<typeof MountsService>;
  private readonly external: Client<typeof ExternalService>;

  constructor(
    bus: Bus,
    private readonly log: Logger,
  ) {
    this.mounts = bus.client(MountsService);
    this.external = bus.client(ExternalService);
  }

  /** The kinds of external storage, as their drivers describe them. */
  async backends(): Promise<unknown> {
    return JSON.parse((await this.mounts.listBackends({})).json);
  }

  describeOAuth(backend: string, options: Record<string, string>): Promise<DescribeOAuthResponse> {
    return this.mounts.describeOAuth({ backend, options });
  }

  async list(user: User, id?: string): Promise<Mount[]> {
    return (await this.mounts.listMounts({ id, personalOf: isAdmin(user) ? '' : user.key })).mounts;
  }

  async get(user: User, id: string): Promise<Mount> {
    const [mount] = await this.list(user, id);
    if (!mount) throw new DavitError('not-found', 'There is no such mount.');
    return mount;
  }

  /** Of one mount, or of all. */
  async storages(mountId?: string): Promise<ListStoragesResponse['storages']> {
    return (await this.external.listStorages({ mountId })).storages;
  }

  async save(actor: Identity, mount: Mount, ifMatch: string[]): Promise<Mount> {
    requireRightTo(actor.user, mount);
    const saved = required((await this.mounts.saveMounts({ mounts: [mount], ifMatch })).mounts[0]);
    const { id, mountPoint, backend } = saved;
    audit(this.log, actor, 'mount-saved', { mount: id, mountPoint, backend });
    return saved;
  }

  /** Saves all or none. Its route keeps it to administrators. */
  async import(actor: Identity, mounts: Mount[]): Promise<SaveMountsResponse> {
    const saved = await this.mounts.saveMounts({ mounts, importing: true });
    audit(this.log, actor, 'mounts-imported', { mounts: saved.mounts.map(({ id }) => id) });
    return saved;
  }

  async delete(actor: Identity, mountId: string, ifMatch: string[]): Promise<void> {
    const { id, mountPoint } = await this.get(actor.user, mountId);
    await this.mounts.deleteMount({ id, ifMatch });
    audit(this.log, actor, 'mount-deleted', { mount: id, mountPoint });
  }

  /** The problem with connecting, or an empty text. A mount for one user is tried as that user. */
  async verify(user: User, mountId: string, asUser = user.id): Promise<string> {
    const { id, scope, owner } = await this.get(user, mountId);
    return (await this.mounts.verifyMount({ id, userId: scope >= Scope.USER ? owner : asUser })).problem;
  }

  /** The same for a mount that is not stored. It takes the rights that saving it would. */
  async tryOut(user: User, mount: Mount, asUser = user.id): Promise<string> {
    requireRightTo(user, mount);
    let last: TryMountResponse | undefined;
    try {
      for await (const response of this.mounts.tryMount({ mount, userId: asUser })) last = response;
    } catch (cause) {
      if (last || !isKind(cause, 'unavailable')) throw cause;
      // No replica took the call. If one takes a call that every release knows, the service is not down.
      await this.mounts.listBackends({});
      throw new DavitError(
        'unavailable',
        'The mounts service is too old to try a mount that is not stored.',
        {
          reason: 'outdated',
          cause,
        },
      );
    }
    return required(last?.result).problem;
  }

  async confirmEmpty(actor: Identity, mountId: string): Promise<void> {
    const { id } = await this.get(actor.user, mountId);
    await this.external.confirmEmpty({ mountId: id });
    audit(this.log, actor, 'mount-confirmed-empty', { mount: id });
  }
}

function requireRightTo(user: User, { scope, owner }: Mount): void {
  if (!isAdmin(user) && (scope !== Scope.PERSONAL || !hasId(user, owner)))
    throw new DavitError('forbidden', 'Only an administrator may mount for others.');
}

/** What a new mount starts from: an administrator's is for everyone, and a user's is personal. */
export function blankMount(user: User): Mount {
  const personal = isAdmin(user) ? {} : { scope: Scope.PERSONAL, owner: user.id };
  return create(MountSchema, { id: v7(), scope: Scope.ALL, ...personal });
}
