import { randomUUID } from 'node:crypto';
import type { MessageInitShape } from '@bufbuild/protobuf';
import { Bus, type Client } from '@davit/bus';
import {
  AccountsService,
  callerOf,
  type CreateUserRequestSchema,
  type Group,
  groupAudience,
  MetadataService,
  type PageSchema,
  required,
  SharesService,
  type UpdateUserRequestSchema,
  type User,
} from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { normalizeName } from '@davit/paths';
import { Injectable } from '@nestjs/common';
import { audit } from '../../base/identity/audit.js';
import { checkMayMakeCredentials, hasId, type Identity, isAdmin } from '../../base/identity/identity.js';
import { Authenticator } from '../sign-in/authenticator.js';
import { Sessions } from '../sign-in/sessions.js';

type Fields<T> = Omit<T, '$typeName' | '$unknown'>;
export type NewUser = Omit<Fields<MessageInitShape<typeof CreateUserRequestSchema>>, 'key'>;
export type UserEdit = Omit<Fields<MessageInitShape<typeof UpdateUserRequestSchema>>, 'id'>;
type PageWish = MessageInitShape<typeof PageSchema>;

/** Users and groups. Only `getUser`, `editUser` and `changeOwnPassword` are for anyone; routes keep the rest to administrators. */
@Injectable()
export class Provisioning {
  private readonly accounts: Client<typeof AccountsService>;
  private readonly metadata: Client<typeof MetadataService>;

  constructor(
    private readonly bus: Bus,
    private readonly authenticator: Authenticator,
    private readonly sessions: Sessions,
    private readonly log: Logger,
  ) {
    this.accounts = bus.client(AccountsService);
    this.metadata = bus.client(MetadataService);
  }

  async getUser(actor: User, id: string): Promise<User> {
    checkSelfOrAdmin(actor, id);
    return required((await this.accounts.getUser({ id })).user);
  }

  async editUser(actor: Identity, id: string, edit: UserEdit): Promise<User> {
    checkSelfOrAdmin(actor.user, id);
    if (
      !isAdmin(actor.user) &&
      (edit.quota || edit.joinGroups || edit.leaveGroups || edit.enabled !== undefined)
    ) {
      throw new DavitError('forbidden', 'Only an administrator may change this.');
    }
    if (edit.password !== undefined) checkMayMakeCredentials(actor);
    const facts = {
      user: id,
      change: { ...edit, ifMatch: undefined, password: edit.password && '(changed)' },
    };
    return required(
      (await this.changing(actor, 'user-changed', facts, this.accounts.updateUser({ ...edit, id }))).user,
    );
  }

  /** A change ends all the user's sessions, so this returns the secret of a new one. */
  async changeOwnPassword(actor: Identity, current: string, password: string): Promise<string> {
    const { user, address } = actor;
    await this.sessions.checkPassword(user.id, current, address).catch((error: unknown) => {
      throw isKind(error, 'unauthenticated')
        ? new DavitError('forbidden', 'The current password is wrong.')
        : error;
    });
    await this.editUser(actor, user.id, { password });
    return this.sessions.start(user);
  }

  async bytesUsedBy(user: User): Promise<number> {
    return (await this.metadata.lookup({ caller: callerOf(user) })).used;
  }

  async listUsers(page: PageWish, group?: string): Promise<User[]> {
    return (await this.accounts.listUsers({ page, group })).users;
  }

  async createUser(actor: Identity, user: NewUser): Promise<User> {
    const created = await this.accounts.createUser({ ...user, key: randomUUID() });
    audit(this.log, actor, 'user-created', { user: user.id, groups: user.groups });
    return required(created.user);
  }

  async deleteUser(actor: Identity, id: string, ifMatch?: string[]): Promise<void> {
    await this.changing(actor, 'user-deleted', { user: id }, this.accounts.deleteUser({ id, ifMatch }));
  }

  async listGroups(page: PageWish): Promise<string[]> {
    return (await this.accounts.listGroups({ page })).groups.map(({ id }) => id);
  }

  async getGroup(id: string): Promise<Group> {
    return required((await this.accounts.getGroup({ id })).group);
  }

  /** Refuses a group that does not exist. */
  async listMembers(id: string, page: PageWish): Promise<User[]> {
    await this.getGroup(id);
    return this.listUsers(page, id);
  }

  /** If its members are refused, the group is deleted again. */
  async createGroup(actor: Identity, id: string, members: string[] = []): Promise<Group> {
    const { group } = await this.accounts.createGroup({ key: randomUUID(), id });
    // Also here, in case the metadata service was down when an earlier group of this name was deleted.
    await this.endSharesOf(id);
    audit(this.log, actor, 'group-created', { group: id });
    const created = required(group);
    if (members.length === 0) return created;
    return this.setMembers(actor, created.id, members, []).catch(async (error: unknown) => {
      await this.deleteGroup(actor, created.id, []);
      throw error;
    });
  }

  async setMembers(actor: Identity, id: string, users: string[], ifMatch: string[]): Promise<Group> {
    const call = this.accounts.setMembers({ id, users, ifMatch });
    return required((await this.changing(actor, 'group-changed', { group: id, users }, call)).group);
  }

  async deleteGroup(actor: Identity, id: string, ifMatch?: string[]): Promise<void> {
    await this.changing(actor, 'group-deleted', { group: id }, this.accounts.deleteGroup({ id, ifMatch }));
    await this.endSharesOf(id);
  }

  private async endSharesOf(groupId: string): Promise<void> {
    await this.bus.client(SharesService).endShares({ audience: groupAudience(normalizeName(groupId)) });
  }

  /** A call that fails may have been applied all the same. */
  private async changing<T>(
    actor: Identity,
    action: string,
    facts: Record<string, unknown>,
    call: Promise<T>,
  ): Promise<T> {
    const result = await call.finally(() => this.authenticator.forgetIdentities());
    audit(this.log, actor, action, facts);
    return result;
  }
}

function checkSelfOrAdmin(actor: User, id: string): void {
  if (!hasId(actor, id) && !isAdmin(actor)) {
    throw new DavitError('forbidden', "Only an administrator may see or change another user's account.");
  }
}
