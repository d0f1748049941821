import { randomUUID } from 'node:crypto';
import { Bus, type Client } from '@davit/bus';
import { Credential, newTokenSecret, TokensService, type User } from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import type { Identity } from '../../base/identity/identity.js';
import { clearCookie, readCookie, setCookie } from '../../http/exchange/cookies.js';
import type { Exchange } from '../../http/exchange/exchange.js';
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

  async current(exchange: Exchange): Promise<Identity | undefined> {
    const value = readCookie(exchange, 'session');
    if (value === undefined) return undefined;
    try {
      return (exchange.signedIn = await this.authenticator.verify(
        { case: 'session', value },
        exchange.address,
      ));
    } catch (error) {
      if (isKind(error, 'unauthenticated')) return undefined;
      throw error;
    }
  }

  /** For a form that was posted. */
  async require(exchange: Exchange): Promise<Identity> {
    const identity = await this.current(exchange);
    if (!identity) throw new DavitError('unauthenticated', 'Your session has ended. Sign in again.');
    return identity;
  }

  /** An app password is refused here: the account page could make more of them. */
  async checkPassword(exchange: Exchange, login: string, value: string): Promise<User> {
    const { user, credential } = await this.authenticator.verify(
      { case: 'password', value },
      exchange.address,
      login,
    );
    if (credential === Credential.PASSWORD) return user;
    throw new DavitError(
      'unauthenticated',
      'This is an app password. Use the password of your account here.',
    );
  }

  async start(exchange: Exchange, { key: userKey }: User): Promise<void> {
    const secret = newTokenSecret();
    await this.tokens.createToken({ key: randomUUID(), secret, userKey, session: true });
    setCookie(exchange, 'session', secret);
  }

  async end(exchange: Exchange): Promise<void> {
    const identity = await this.current(exchange);
    if (identity) await this.tokens.revokeToken({ userKey: identity.user.key, key: identity.tokenKey });
    clearCookie(exchange, 'session');
  }
}
