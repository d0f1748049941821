import { createHmac } from 'node:crypto';
import { create } from '@bufbuild/protobuf';
import { Bus } from '@davit/bus';
import { SETTINGS, type Settings } from '@davit/config';
import { Credential, hashSecret, required, SharesService, SignInService, UserSchema } from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Inject, Injectable } from '@nestjs/common';
import type { Identity, PublicLink } from '../../base/identity/identity.js';
import { readCookie, setCookie } from '../../http/exchange/cookies.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import { parseBasic } from '../sign-in/authenticator.js';

const UNLOCKED_SECONDS = 12 * 3600;
const DAV_ROOT = /^\/+public\.php\/+(?:webdav|dav\/+files\/+([^/]+))(?=\/|$)/;

/** The root of public WebDAV that a URL path is under, and the token if it is in the path. */
export function publicRootOf(urlPath: string): { root: string; token: string | undefined } | undefined {
  const [root, token] = DAV_ROOT.exec(urlPath) ?? [];
  return root === undefined ? undefined : { root, token };
}

/** Lets the visitors of public links in. */
@Injectable()
export class PublicLinks {
  constructor(
    private readonly bus: Bus,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  async open(token: string): Promise<PublicLink> {
    if (this.settings.publicLinks === 'off' || !/^\w{1,64}$/.test(token))
      throw new DavitError('not-found', 'This link does not exist, or has ended.');
    const link = await this.bus.client(SharesService).openLink({ token });
    return { ...link, share: required(link.share) };
  }

  /** For WebDAV. On the older root the token is the user name, so an unknown one is a wrong login. */
  async identify(exchange: Exchange): Promise<Identity> {
    const inPath = publicRootOf(exchange.path)?.token;
    const basic = (): { login: string; password: string } =>
      parseBasic(exchange.header('authorization') ?? '');
    const link = await this.open(inPath ?? basic().login).catch((error: unknown) => {
      throw inPath === undefined && isKind(error, 'not-found')
        ? new DavitError('unauthenticated', error.message)
        : error;
    });
    if (!this.isUnlocked(exchange, link)) await this.checkPassword(exchange, link, basic().password);
    return visitorOf(exchange, link);
  }

  isUnlocked(exchange: Exchange, link: PublicLink): boolean {
    if (link.passwordHash === '') return true;
    const cookie = readCookie(exchange, `link_${link.share.id}`) ?? '';
    const until = parseInt(cookie, 10);
    return until > Date.now() / 1000 && hashSecret(cookie) === hashSecret(proofOf(link, until));
  }

  /** Lets this browser in for a while. */
  async unlock(exchange: Exchange, link: PublicLink, password: string): Promise<void> {
    await this.checkPassword(exchange, link, password);
    setCookie(
      exchange,
      `link_${link.share.id}`,
      proofOf(link, Math.floor(Date.now() / 1000) + UNLOCKED_SECONDS),
      UNLOCKED_SECONDS,
    );
  }

  private async checkPassword(
    { address }: Exchange,
    { share, passwordHash: hash }: PublicLink,
    password: string,
  ): Promise<void> {
    if (
      hash === '' ||
      (
        await this.bus
          .client(SignInService)
          .checkPassword({ hash, password, subject: String(share.id), address })
      ).right
    )
      return;
    throw new DavitError('unauthenticated', 'That is not the password of this link.');
  }
}

export function visitorOf({ address }: Exchange, link: PublicLink): Identity {
  return {
    user: create(UserSchema, { key: link.key }),
    credential: Credential.UNSPECIFIED,
    tokenKey: '',
    address,
    link,
  };
}

/** The hash is salted and never leaves the server, so it serves as a key that changes with the password. */
function proofOf({ passwordHash, key }: PublicLink, until: number): string {
  return `${until}.${createHmac('sha256', passwordHash).update(`${key} ${until}`).digest('base64url')}`;
}
