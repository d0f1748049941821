import {
  checkVersion,
  type CreateGroupRequest,
  type DeleteGroupRequest,
  type Page,
  type SetMembersRequest,
} from '@davit/contracts';
import { Database } from '@davit/database';
import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { after, changeDirectory, type Directory, requireAnAdmin, versionOf } from '../directory/directory.js';
import { checkGroupId, fold, quoted } from '../directory/rules.js';
import { searchGroups } from '../directory/search.js';
import { replaceMembers } from './memberships.js';

interface GroupRecord {
  readonly key: string;
  readonly id: string;
}

interface GroupState extends GroupRecord {
  readonly version: string;
  readonly memberCount: number;
}

@Injectable()
export class Groups {
  constructor(private readonly database: Database) {}

  get(id: string): Promise<GroupState> {
    return stateOf(this.database.prisma, id);
  }

  list(page: Page | undefined): Promise<GroupRecord[]> {
    if (page?.search) return searchGroups(this.database, page);
    return this.database.prisma.group.findMany({
      where: { folded: after(page) },
      orderBy: { folded: 'asc' },
      skip: page?.offset,
      take: page?.limit,
    });
  }

  create(request: CreateGroupRequest): Promise<GroupState> {
    const id = checkGroupId(request.id);
    return changeDirectory(this.database, async (directory) => {
      const group = await directory.group.upsert({
        where: { folded: fold(id) },
        create: { key: request.key, id, folded: fold(id) },
        update: {},
      });
      if (group.key !== request.key)
        throw new DavitError('conflict', `The group "${group.id}" exists already.`, { reason: 'exists' });
      return stateOf(directory, id);
    });
  }

  setMembers({ id, users, ifMatch }: SetMembersRequest): Promise<GroupState> {
    return changeDirectory(this.database, async (directory) => {
      const { key, version } = await stateOf(directory, id);
      checkVersion(ifMatch, version);
      await replaceMembers(directory, key, users);
      await requireAnAdmin(directory);
      return stateOf(directory, id);
    });
  }

  delete({ id, ifMatch }: DeleteGroupRequest): Promise<void> {
    return changeDirectory(this.database, async (directory) => {
      const { key, version } = await stateOf(directory, id);
      checkVersion(ifMatch, version);
      await directory.group.delete({ where: { key } });
      await requireAnAdmin(directory);
    });
  }
}

export async function requireGroup(directory: Directory, id: string): Promise<GroupRecord> {
  const group = await directory.group.findUnique({ where: { folded: fold(id) } });
  if (!group) throw new DavitError('not-found', `There is no group ${quoted(id)}.`);
  return group;
}

async function stateOf(directory: Directory, id: string): Promise<GroupState> {
  const group = await requireGroup(directory, id);
  const members = await directory.membership.findMany({
    where: { groupKey: group.key },
    select: { userKey: true },
    orderBy: { userKey: 'asc' },
  });
  return { ...group, version: versionOf([group.key, members]), memberCount: members.length };
}
