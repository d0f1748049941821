import { randomUUID } from 'node:crypto';
import {
  ADMIN_GROUP,
  checkVersion,
  type CreateUserRequest,
  type DeleteUserRequest,
  type GetUserRequest,
  type ListUsersRequest,
  type UpdateUserRequest,
  type User,
} from '@davit/contracts';
import { Database } from '@davit/database';
import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { after, changeDirectory, requireAnAdmin } from '../directory/directory.js';
import { checkEmail, checkQuota, checkText, checkUserId, fold } from '../directory/rules.js';
import { searchUsers } from '../directory/search.js';
import { requireGroup } from '../groups/groups.js';
import { groupKeys, joinGroups } from '../groups/memberships.js';
import { Passwords } from '../passwords/passwords.js';
import { findUser, requireUser, toUser, WITH_GROUPS } from './user-record.js';

export const FIRST_USER = 'admin';
/** Each is a parameter, and a statement can have only so many. */
const KEYS_AT_ONCE = 10_000;

@Injectable()
export class Users {
  constructor(
    private readonly database: Database,
    private readonly passwords: Passwords,
  ) {}

  async count(): Promise<{ users: number; groups: number }> {
    const { user, group } = this.database.prisma;
    return { users: await user.count(), groups: await group.count() };
  }

  async get({ id, key }: GetUserRequest): Promise<User> {
    const { prisma } = this.database;
    const user = key
      ? await prisma.user.findUnique({ where: { key }, include: WITH_GROUPS })
      : await requireUser(prisma, id);
    if (!user) throw new DavitError('not-found', 'There is no user with this key.');
    return toUser(user);
  }

  async list({ page, group }: ListUsersRequest): Promise<User[]> {
    const { prisma } = this.database;
    const groupKey = group === undefined ? undefined : (await requireGroup(prisma, group)).key;
    if (page?.search) return this.withKeys(await searchUsers(this.database, page, groupKey));
    const users = await prisma.user.findMany({
      where: { folded: after(page), memberships: groupKey ? { some: { groupKey } } : undefined },
      include: WITH_GROUPS,
      orderBy: { folded: 'asc' },
      skip: page?.offset,
      take: page?.limit,
    });
    return users.map(toUser);
  }

  async create(request: CreateUserRequest): Promise<User> {
    const { key } = request;
    const id = checkUserId(request.id);
    const fields = {
      displayName: checkText('A display name', request.displayName) || id,
      email: checkEmail(request.email),
      quota: checkQuota(request.quota),
      passwordHash: await this.hashNew(request.password),
    };
    return changeDirectory(this.database, async (directory) => {
      const existing = await findUser(directory, id);
      if (existing?.key === key) return toUser(existing);
      if (existing)
        throw new DavitError('conflict', `The user "${existing.id}" exists already.`, { reason: 'exists' });

      await directory.user.create({ data: { key, id, folded: fold(id), ...fields } });
      await joinGroups(directory, key, request.groups);
      return toUser(await requireUser(directory, id));
    });
  }

  async update({
    id,
    password,
    displayName,
    email,
    enabled,
    quota,
    joinGroups: joining,
    leaveGroups,
    leaveOtherGroups,
    ifMatch,
  }: UpdateUserRequest): Promise<User> {
    const passwordHash = password === undefined ? undefined : await this.hashNew(password);
    return changeDirectory(this.database, async (directory) => {
      const user = await requireUser(directory, id);
      checkVersion(ifMatch, toUser(user).version);
      if (passwordHash !== undefined) {
        if (user.oidcIdentity)
          throw new DavitError(
            'conflict',
            'This user signs in through OpenID Connect, and can have no password here. Use an app password.',
          );
        await directory.token.deleteMany({ where: { userKey: user.key, expiresAt: { not: null } } });
      }
      await directory.user.update({
        where: { key: user.key },
        data: {
          passwordHash,
          enabled,
          displayName:
            displayName === undefined ? undefined : checkText('A display name', displayName) || user.id,
          email: email === undefined ? undefined : checkEmail(email),
          quota: quota && checkQuota(quota.bytes),
        },
      });
      await directory.membership.deleteMany({
        where: {
          userKey: user.key,
          groupKey: leaveOtherGroups
            ? { notIn: await groupKeys(directory, joining) }
            : { in: await groupKeys(directory, leaveGroups) },
        },
      });
      await joinGroups(directory, user.key, joining);
      await requireAnAdmin(directory);
      return toUser(await requireUser(directory, id));
    });
  }

  async delete({ id, ifMatch }: DeleteUserRequest): Promise<void> {
    await changeDirectory(this.database, async (directory) => {
      const { key, version } = toUser(await requireUser(directory, id));
      checkVersion(ifMatch, version);
      await directory.user.delete({ where: { key } });
      await directory.deletedUser.create({ data: { key } });
      await requireAnAdmin(directory);
    });
  }

  /** Creates the administrator if there is no user yet, and says whether it did. */
  async createFirst(password: string | undefined): Promise<boolean> {
    if (await this.database.prisma.user.findFirst()) return false;
    if (password === undefined)
      throw new Error(`There is no user yet. Set DAVIT_ADMIN_PASSWORD for the first one, "${FIRST_USER}".`);

    const passwordHash = await this.passwords.hash(password);
    return changeDirectory(this.database, async (directory) => {
      if (await directory.user.findFirst()) return false;
      const group = { key: randomUUID(), id: ADMIN_GROUP, folded: ADMIN_GROUP };
      const names = { id: FIRST_USER, folded: FIRST_USER, displayName: FIRST_USER };
      const memberships = { create: { group: { create: group } } };
      await directory.user.create({
        data: { key: randomUUID(), ...names, email: '', passwordHash, memberships },
      });
      return true;
    });
  }

  /** `keys` are in the order of the ids. */
  private async withKeys(keys: readonly string[]): Promise<User[]> {
    const users: User[] = [];
    for (let start = 0; start < keys.length; start += KEYS_AT_ONCE) {
      const found = await this.database.prisma.user.findMany({
        where: { key: { in: keys.slice(start, start + KEYS_AT_ONCE) } },
        include: WITH_GROUPS,
        orderBy: { folded: 'asc' },
      });
      users.push(...found.map(toUser));
    }
    return users;
  }

  private hashNew(password: string): Promise<string> {
    this.passwords.checkStrength(password);
    return this.passwords.hash(password);
  }
}
