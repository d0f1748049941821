import { Bus, type Client } from '@davit/bus';
import { SETTINGS, type Settings } from '@davit/config';
import { AccountsService, groupAudience, type User } from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';

const MAX_SHAREES = 200;

export interface Sharee {
  readonly type: 'user' | 'group';
  readonly id: string;
  readonly name: string;
  readonly exact: boolean;
}

/** What any user may learn of others: their ids and display names. */
@Injectable()
export class People {
  private readonly accounts: Client<typeof AccountsService>;
  private readonly names: LRUCache<string, string>;

  constructor(
    bus: Bus,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.accounts = bus.client(AccountsService);
    this.names = new LRUCache({
      max: 10_000,
      ttl: 10_000,
      ignoreFetchAbort: true,
      fetchMethod: async (id) =>
        (await unlessMissing(this.accounts.getUser({ id })))?.user?.displayName ?? id,
    });
  }

  /** By id. One who is gone goes by their id. */
  async displayNames(ids: Iterable<string>): Promise<Map<string, string>> {
    const limit = pLimit(8);
    return new Map(
      await Promise.all(
        [...new Set(ids)]
          .filter(Boolean)
          .map((id) => limit(async () => [id, await this.names.forceFetch(id)] as const)),
      ),
    );
  }

  async audienceOf(type: 'user' | 'group', id: string): Promise<{ audience: string; recipient: string }> {
    const found =
      type === 'user'
        ? (await unlessMissing(this.accounts.getUser({ id })))?.user
        : (await unlessMissing(this.accounts.getGroup({ id })))?.group;
    if (!found)
      throw new DavitError('invalid-reference', `There is no ${type} with this id.`, {
        reason: 'unknown-recipient',
      });
    return { audience: 'key' in found ? `key:${found.key}` : groupAudience(found.id), recipient: found.id };
  }

  /** `offset` and `limit` apply to users and to groups alike. */
  async search(caller: User, search: string, offset: number, limit: number): Promise<Sharee[]> {
    const page = { search, offset, limit: Math.min(limit, MAX_SHAREES) };
    const [{ users }, { groups }, named] = await Promise.all([
      this.accounts.listUsers({ page }),
      this.accounts.listGroups({ page }),
      offset === 0 && search !== '' ? unlessMissing(this.accounts.getUser({ id: search })) : undefined,
    ]);
    const isExact = (...texts: string[]): boolean =>
      search !== '' && texts.some((text) => text.toLowerCase() === search.toLowerCase());
    const others = [
      ...new Map([named?.user ?? [], users].flat().map((user) => [user.key, user])).values(),
    ].filter(({ key, enabled }) => enabled && key !== caller.key);
    const found: Sharee[] = [
      ...others.map(({ id, displayName, email }) => ({
        type: 'user' as const,
        id,
        name: displayName,
        exact: isExact(id, displayName, email),
      })),
      ...groups.map(({ id }) => ({ type: 'group' as const, id, name: id, exact: isExact(id) })),
    ];
    return found.filter(({ exact }) => exact || this.settings.shareeSearch === 'partial');
  }
}

function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: unknown) => {
    if (isKind(error, 'not-found')) return undefined;
    throw error;
  });
}
