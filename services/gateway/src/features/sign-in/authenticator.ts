import { isUtf8 } from 'node:buffer';
import { hash, randomUUID } from 'node:crypto';
import { create } from '@bufbuild/protobuf';
import { Bus, type Client } from '@davit/bus';
import { SETTINGS, type Settings } from '@davit/config';
import {
  ADMIN_GROUP,
  type AuthenticateRequest,
  callerOf,
  Credential,
  hashSecret,
  MountsService,
  required,
  SignInService,
  type User,
  UserSchema,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Identity } from '../../base/identity/identity.js';
import { Instance } from '../../base/instance/instance.js';

/** Counted from when the check began, so a change to an account reaches every replica within a second. */
const IDENTITY_LIFETIME_MS = 750;
const MAX_IDENTITIES = 10_000;

/** No user can have this id. */
const OPERATOR = create(UserSchema, { id: '(operator)', enabled: true, groups: [ADMIN_GROUP] });

interface Check {
  readonly began: number;
  readonly identity: Promise<Identity>;
}

/** The one place that turns credentials into a user. It fails as `unauthenticated` only for missing or wrong ones, never for a fault. */
@Injectable()
export class Authenticator {
  private readonly signIn: Client<typeof SignInService>;
  private readonly checks = new LRUCache<string, Check>({ max: MAX_IDENTITIES });
  private readonly passedOn = new LRUCache<string, boolean>({ max: MAX_IDENTITIES, ttl: 10_000 });
  private readonly salt = randomUUID();
  private readonly operatorHash: string | undefined;

  constructor(
    private readonly bus: Bus,
    private readonly instance: Instance,
    @Inject(SETTINGS) { operatorToken }: Settings,
  ) {
    this.signIn = bus.client(SignInService);
    this.operatorHash = operatorToken && hashSecret(this.salt + operatorToken);
  }

  /** The address is part of the key, so that a throttled guesser learns nothing from another's success. */
  identifyHeader(authorization: string, address: string): Promise<Identity> {
    const key = hash('sha256', `${this.salt}${address} ${authorization}`, 'base64');
    const now = performance.now();
    const recent = this.checks.get(key);
    if (recent && now - recent.began < IDENTITY_LIFETIME_MS) return recent.identity;

    const check = { began: now, identity: this.verifyHeader(authorization, address) };
    this.checks.set(key, check);
    check.identity.catch(() => {
      if (this.checks.peek(key) === check) this.checks.delete(key);
    });
    return check.identity;
  }

  async verify(secret: AuthenticateRequest['secret'], address: string, login = ''): Promise<Identity> {
    const { user, credential, tokenKey } = await this.signIn.authenticate({ login, secret, address });
    return { user: required(user), credential, tokenKey, address };
  }

  /** Makes a change to an account count on this replica at once. */
  forgetIdentities(): void {
    this.checks.clear();
  }

  /** For mounts that sign in with the user's own password. If this fails, only those are unavailable. */
  private async passOn(user: User, password: string): Promise<boolean> {
    const key = hashSecret(`${this.salt}${user.key} ${password}`);
    try {
      if (!(await this.instance.info()).wantsLogins) return false;
      if (!this.passedOn.has(key))
        await this.bus.client(MountsService).rememberLogin({ caller: callerOf(user), password });
      if (!this.passedOn.has(key)) this.passedOn.set(key, true);
      return true;
    } catch {
      return false;
    }
  }

  private async verifyHeader(header: string, address: string): Promise<Identity> {
    const bearer = /^bearer +(\S+)$/i.exec(header)?.[1];
    if (bearer === undefined) {
      const { login, password } = parseBasic(header);
      const identity = await this.verify({ case: 'password', value: password }, address, login);
      return {
        ...identity,
        hasPassword:
          identity.credential === Credential.PASSWORD && (await this.passOn(identity.user, password)),
      };
    }
    if (hashSecret(this.salt + bearer) !== this.operatorHash)
      return this.verify({ case: 'bearer', value: bearer }, address);
    return { user: OPERATOR, credential: Credential.OPERATOR, tokenKey: '', address };
  }
}

export function parseBasic(header: string): { login: string; password: string } {
  const bytes = Buffer.from(/^basic +(\S+)$/i.exec(header)?.[1] ?? '', 'base64');
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  const colon = text.indexOf(':');
  if (colon < 0) throw new DavitError('unauthenticated', 'Sign in with your user name and password.');
  // Windows puts `DOMAIN\` before the name.
  return { login: text.slice(text.lastIndexOf('\\', colon) + 1, colon), password: text.slice(colon + 1) };
}
