import { randomUUID } from 'node:crypto';
import { Bus, type Client } from '@davit/bus';
import { Credential, newTokenSecret, TokensService, type User } from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import type { Identity } from '../../base/identity/identity.js';
import { Authenticator } from './authenticator.js';

/** Browsers that are signed in. A session opens the pages only, never WebDAV or the API. */
@Injectable()
export class Sessions {
  private readonly tokens: Client<typeof TokensService>;

  constructor(
    bus: Bus,
    private readonly authenticator: Authenticator,
  ) {
    this.tokens = bus.client(TokensService);
  }

  /** Undefined if the session has ended. */
  async find(secret: string, address: string): Promise<Identity | undefined> {
    try {
      return await this.authenticator.verify({ case: 'session', value: secret }, address);
    } catch (error) {
      if (isKind(error, 'unauthenticated')) return undefined;
      throw error;
    }
  }

  /** Returns the secret of a new session. */
  async signIn(login: string, password: string, address: string): Promise<string> {
    return this.start(await this.checkPassword(login, password, address));
  }

  /** An app password is refused here: the account page could make more of them. */
  async checkPassword(login: string, value: string, address: string): Promise<User> {
    const { user, credential } = await this.authenticator.verify({ case: 'password', value }, address, login);
    if (credential === Credential.PASSWORD) return user;
    throw new DavitError(
      'unauthenticated',
      'This is an app password. Use the password of your account here.',
    );
  }

  /** Returns its secret. */
  async start({ key: userKey }: User): Promise<string> {
    const secret = newTokenSecret();
    await this.tokens.createToken({ key: randomUUID(), secret, userKey, session: true });
    return secret;
  }

  async end({ user, tokenKey }: Identity): Promise<void> {
    await this.tokens.revokeToken({ userKey: user.key, key: tokenKey });
  }
}
