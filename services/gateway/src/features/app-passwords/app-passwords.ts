import { randomUUID } from 'node:crypto';
import { Bus, type Client } from '@davit/bus';
import {
  type AppPassword,
  checkVersion,
  Credential,
  newTokenSecret,
  required,
  TokensService,
  type User,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Injectable } from '@nestjs/common';
import { audit } from '../../base/identity/audit.js';
import { checkMayMakeCredentials, type Identity } from '../../base/identity/identity.js';
import { Authenticator } from '../sign-in/authenticator.js';

export interface NewAppPassword {
  readonly token: AppPassword;
  /** Shown once: only its hash is kept. */
  readonly secret: string;
}

@Injectable()
export class AppPasswords {
  private readonly tokens: Client<typeof TokensService>;

  constructor(
    bus: Bus,
    private readonly authenticator: Authenticator,
    private readonly log: Logger,
  ) {
    this.tokens = bus.client(TokensService);
  }

  async list(owner: User): Promise<AppPassword[]> {
    return (await this.tokens.listAppPasswords({ userKey: owner.key })).appPasswords;
  }

  async get(owner: User, key: string): Promise<AppPassword> {
    const token = (await this.list(owner)).find((each) => each.key === key);
    if (!token) throw new DavitError('not-found', 'There is no such app password.');
    return token;
  }

  async create(actor: Identity, owner: User, name: string): Promise<NewAppPassword> {
    checkMayMakeCredentials(actor);
    const [key, secret] = [randomUUID(), newTokenSecret()];
    const { token } = await this.tokens.createToken({ key, secret, userKey: owner.key, name });
    audit(this.log, actor, 'app-password-created', { user: owner.id, tokenKey: key });
    return { token: required(token), secret };
  }

  async revoke(actor: Identity, owner: User, key: string): Promise<void> {
    await this.tokens
      .revokeToken({ userKey: owner.key, key })
      .finally(() => this.authenticator.forgetIdentities());
    audit(this.log, actor, 'app-password-revoked', { user: owner.id, tokenKey: key });
  }

  /** Refuses one that does not exist. Its key serves as its version. */
  async revokeExisting(actor: Identity, owner: User, key: string, ifMatch: string[]): Promise<void> {
    checkVersion(ifMatch, (await this.get(owner, key)).key);
    await this.revoke(actor, owner, key);
  }

  /** Revokes the one that the actor has signed in with. */
  async revokeOwn(actor: Identity): Promise<void> {
    if (actor.credential !== Credential.APP_PASSWORD)
      throw new DavitError('forbidden', 'You are not using an app password.');
    await this.revoke(actor, actor.user, actor.tokenKey);
  }
}

/** An app may trade the password of the account for one of its own, once. */
export function checkMayTrade({ credential }: Identity): void {
  if (credential === Credential.APP_PASSWORD)
    throw new DavitError('forbidden', 'You are using an app password already.');
}
