import type { Share } from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import type { Identity, PublicLink } from '../../base/identity/identity.js';
import {
  opensWith,
  PublicLinks,
  UNLOCKED_SECONDS,
  visitorOf,
} from '../../features/public-links/public-links.js';
import { parseBasic } from '../../features/sign-in/authenticator.js';
import { readCookie, setCookie } from '../exchange/cookies.js';
import type { Exchange } from '../exchange/exchange.js';

const DAV_ROOT = /^\/+public\.php\/+(?:webdav|dav\/+files\/+([^/]+))(?=\/|$)/;

/** The root of public WebDAV that a URL path is under, and the token if it is in the path. */
export function publicRootOf(urlPath: string): { root: string; token: string | undefined } | undefined {
  const [root, token] = DAV_ROOT.exec(urlPath) ?? [];
  return root === undefined ? undefined : { root, token };
}

export function urlOfLink({ baseUrl }: Exchange, { token }: Share): string | undefined {
  return token === '' ? undefined : `${baseUrl}/s/${token}`;
}

/** Lets the visitors of public links in, by a password or by the cookie that a browser got for it. */
@Injectable()
export class Visitors {
  constructor(private readonly links: PublicLinks) {}

  /** For WebDAV. On the older root the token is the user name, so an unknown one is a wrong login. */
  async identify(exchange: Exchange): Promise<Identity> {
    const inPath = publicRootOf(exchange.path)?.token;
    const basic = (): { login: string; password: string } => parseBasic(exchange.authorization);
    const link = await this.links.open(inPath ?? basic().login).catch((error: unknown) => {
      throw inPath === undefined && isKind(error, 'not-found')
        ? new DavitError('unauthenticated', error.message)
        : error;
    });
    if (!this.isUnlocked(exchange, link))
      await this.links.checkPassword(link, basic().password, exchange.address);
    return visitorOf(link, exchange.address);
  }

  isUnlocked(exchange: Exchange, link: PublicLink): boolean {
    return opensWith(link, readCookie(exchange, cookieOf(link)) ?? '');
  }

  /** Lets this browser in for a while. */
  async unlock(exchange: Exchange, link: PublicLink, password: string): Promise<void> {
    setCookie(
      exchange,
      cookieOf(link),
      await this.links.unlock(link, password, exchange.address),
      UNLOCKED_SECONDS,
    );
  }
}

function cookieOf({ share }: PublicLink): string {
  return `link_${share.id}`;
}
