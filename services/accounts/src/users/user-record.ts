import { create } from '@bufbuild/protobuf';
import { type User, UserSchema } from '@davit/contracts';
import type { Prisma } from '@davit/database';
import { DavitError } from '@davit/errors';
import { type Directory, versionOf } from '../directory/directory.js';
import { fold, quoted } from '../directory/rules.js';

export const WITH_GROUPS = { memberships: { include: { group: true } } } as const;

export type UserRecord = Prisma.UserGetPayload<{ include: typeof WITH_GROUPS }>;

export function findUser(directory: Directory, id: string): Promise<UserRecord | null> {
  return directory.user.findUnique({ where: { folded: fold(id) }, include: WITH_GROUPS });
}

export async function requireUser(directory: Directory, id: string): Promise<UserRecord> {
  const user = await findUser(directory, id);
  if (!user) throw new DavitError('not-found', `There is no user ${quoted(id)}.`);
  return user;
}

export interface UserFields extends Pick<
  UserRecord,
  'key' | 'id' | 'displayName' | 'email' | 'enabled' | 'oidcIdentity'
> {
  readonly quota: bigint | number | null;
}

export function toUser(record: UserRecord): User {
  return userWithGroups(
    record,
    record.memberships.map(({ group }) => group.id),
  );
}

export function userWithGroups(
  { key, id, displayName, email, enabled, quota, oidcIdentity }: UserFields,
  groups: readonly string[],
): User {
  const fields = {
    key,
    id,
    displayName,
    email,
    enabled,
    groups: groups.toSorted(),
    quota: quota === null ? undefined : Number(quota),
  };
  return create(UserSchema, { ...fields, version: versionOf(fields), external: oidcIdentity !== null });
}
