import { randomUUID } from 'node:crypto';
import { Cache } from '@davit/cache';
import { type Settings, SETTINGS } from '@davit/config';
import { ADMIN_GROUP, hashSecret, type User } from '@davit/contracts';
import { Database } from '@davit/database';
import { DavitError, isKind } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Inject, Injectable } from '@nestjs/common';
import { changeDirectory, type Directory } from '../directory/directory.js';
import { checkEmail, checkGroupId, checkText, checkUserId, fold } from '../directory/rules.js';
import { groupKeys, joinGroups } from '../groups/memberships.js';
import { networkOf } from '../sign-in/network.js';
import { type SignInRow, USER_BY_KEY } from '../sign-in/sign-in.sql.js';
import { Throttle } from '../sign-in/throttle.js';
import { findUser, requireUser, toUser } from '../users/user-record.js';
import { type Claims, type Description, OidcProvider } from './oidc-provider.js';

/** So long may an access token still work after the provider has revoked it. */
const REMEMBER_TOKEN_MS = 60_000;
const MAX_TOKEN_LENGTH = 16_384;
const REFUSED = '-';

/** Users as the provider describes them. One is known by issuer and subject, never by name. */
@Injectable()
export class OidcUsers {
  constructor(
    private readonly database: Database,
    private readonly provider: OidcProvider,
    private readonly cache: Cache,
    private readonly throttle: Throttle,
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly log: Logger,
  ) {}

  async findByAccessToken(token: string, address: string): Promise<SignInRow | undefined> {
    if (!this.settings.oidcIssuer || token.length > MAX_TOKEN_LENGTH) return undefined;
    const key = `access-token:${hashSecret(token)}`;
    const userKey = (await this.cache.get(key)) ?? (await this.check(token, key, address));
    return userKey === REFUSED ? undefined : this.database.first(USER_BY_KEY, userKey);
  }

  /** Creates or updates the user. A name or an address that is absent changes nothing. */
  async admit(description: Description): Promise<User> {
    const { claims } = description;
    const oidcIdentity = `${this.settings.oidcIssuer} ${claims.sub}`;
    const profile = {
      displayName: usable(claims.name, (name) => checkText('A name', name) || undefined),
      email: usable(claims.email, checkEmail),
    };
    const user = await changeDirectory(this.database, async (directory) => {
      const { key, id } =
        (await directory.user.findUnique({ where: { oidcIdentity } })) ??
        (await this.create(directory, oidcIdentity, claims));
      await directory.user.update({ where: { key }, data: profile });
      const groups = groupsIn(description, this.settings.oidcGroupsClaim);
      await (groups ? claimGroups(directory, key, this.groupIds(groups)) : endClaimedAdmin(directory, key));
      return toUser(await requireUser(directory, id));
    });
    if (!user.enabled) throw new DavitError('unauthenticated', 'This account is disabled.');
    return user;
  }

  private async check(token: string, cacheKey: string, address: string): Promise<string> {
    const network = networkOf(address);
    await this.throttle.admitAddress(network);
    const description = await this.provider.describe(token);
    const user = description && (await this.admit(description));
    if (!user) await this.throttle.failed({ account: 'access-token', network });
    this.log.audit(user ? 'sign-in' : 'sign-in-refused', {
      user: user?.id,
      credential: 'access-token',
      address,
    });
    const lifetimeMs = Math.min(REMEMBER_TOKEN_MS, (description?.claims.exp ?? Infinity) * 1000 - Date.now());
    if (lifetimeMs > 0) await this.cache.set(cacheKey, user?.key ?? REFUSED, lifetimeMs);
    return user?.key ?? REFUSED;
  }

  private async create(
    directory: Directory,
    oidcIdentity: string,
    claims: Claims,
  ): Promise<{ key: string; id: string }> {
    const { oidcUserClaim } = this.settings;
    const id = usable(claims[oidcUserClaim], checkUserId);
    if (id === undefined) {
      throw new DavitError(
        'forbidden',
        `The provider's "${oidcUserClaim}" claim is missing, or cannot be a user id. Tell your administrator.`,
      );
    }
    if (await findUser(directory, id)) {
      throw new DavitError(
        'forbidden',
        `Another account already has the name "${id}". Tell your administrator.`,
      );
    }
    return directory.user.create({
      data: {
        key: randomUUID(),
        id,
        folded: fold(id),
        displayName: id,
        email: '',
        passwordHash: '',
        oidcIdentity,
      },
    });
  }

  /** A group that merely has the name of ours makes nobody an administrator. */
  private groupIds(names: readonly unknown[]): string[] {
    // Keycloak sends paths such as /staff/berlin.
    const ids = names.flatMap(
      (name) => usable(name, (text) => checkGroupId(text.replace(/^\//, '').replaceAll('/', '-'))) ?? [],
    );
    const others = ids.filter((id) => fold(id) !== ADMIN_GROUP);
    const { oidcAdminGroup } = this.settings;
    return oidcAdminGroup !== undefined && names.includes(oidcAdminGroup) ? [ADMIN_GROUP, ...others] : others;
  }
}

/** Undefined when the provider has not said. Keycloak leaves the claim out for a user without groups. */
function groupsIn({ claims, complete }: Description, name: string): unknown[] | undefined {
  if (claims[name] !== undefined) return [claims[name]].flat();
  // A claim that is listed here is kept elsewhere, as Entra ID does with a long list of groups.
  const elsewhere = claims._claim_names;
  return complete && !(elsewhere instanceof Object && name in elsewhere) ? [] : undefined;
}

/**
 * For when the groups are unknown. The others stay, since a sync client would delete what was shared with them,
 * but nobody remains an administrator without proof.
 */
async function endClaimedAdmin(directory: Directory, userKey: string): Promise<void> {
  await directory.membership.deleteMany({
    where: { userKey, claimed: true, group: { folded: ADMIN_GROUP } },
  });
}

/** Memberships that an administrator gave stay. */
async function claimGroups(directory: Directory, userKey: string, ids: readonly string[]): Promise<void> {
  await directory.group.createMany({
    data: ids.map((id) => ({ key: randomUUID(), id, folded: fold(id) })),
    skipDuplicates: true,
  });
  await directory.membership.deleteMany({
    where: { userKey, claimed: true, groupKey: { notIn: await groupKeys(directory, ids) } },
  });
  await joinGroups(directory, userKey, ids, true);
}

function usable(claim: unknown, check: (text: string) => string | undefined): string | undefined {
  try {
    return typeof claim === 'string' ? check(claim) : undefined;
  } catch (error) {
    if (isKind(error, 'invalid-input')) return undefined;
    throw error;
  }
}
