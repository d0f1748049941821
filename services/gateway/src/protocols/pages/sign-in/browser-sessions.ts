import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import type { Identity } from '../../../base/identity/identity.js';
import { Sessions } from '../../../features/sign-in/sessions.js';
import { clearCookie, readCookie, setCookie } from '../../../http/exchange/cookies.js';
import type { Exchange } from '../../../http/exchange/exchange.js';

/** Keeps the secret of a session in a cookie. */
@Injectable()
export class BrowserSessions {
  constructor(private readonly sessions: Sessions) {}

  async current(exchange: Exchange): Promise<Identity | undefined> {
    const secret = readCookie(exchange, 'session');
    const identity = secret === undefined ? undefined : await this.sessions.find(secret, exchange.address);
    if (identity) exchange.signedIn = identity;
    return identity;
  }

  /** For a form that was posted. */
  async require(exchange: Exchange): Promise<Identity> {
    const identity = await this.current(exchange);
    if (!identity) throw new DavitError('unauthenticated', 'Your session has ended. Sign in again.');
    return identity;
  }

  keep(exchange: Exchange, secret: string): void {
    setCookie(exchange, 'session', secret);
  }

  async end(exchange: Exchange): Promise<void> {
    const identity = await this.current(exchange);
    if (identity) await this.sessions.end(identity);
    clearCookie(exchange, 'session');
  }
}
