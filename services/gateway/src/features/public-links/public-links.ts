import { createHmac } from 'node:crypto';
import { create } from '@bufbuild/protobuf';
import { Bus } from '@davit/bus';
import { SETTINGS, type Settings } from '@davit/config';
import { Credential, hashSecret, required, SharesService, SignInService, UserSchema } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Inject, Injectable } from '@nestjs/common';
import type { Identity, PublicLink } from '../../base/identity/identity.js';

export const UNLOCKED_SECONDS = 12 * 3600;

/** Finds public links, and checks their passwords. */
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

  /** Trades the password for a proof that lasts a while. */
  async unlock(link: PublicLink, password: string, address: string): Promise<string> {
    await this.checkPassword(link, password, address);
    return proofOf(link, Math.floor(Date.now() / 1000) + UNLOCKED_SECONDS);
  }

  async checkPassword(
    { share, passwordHash: hash }: PublicLink,
    password: string,
    address: string,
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

/** Whether a visitor with this proof need not give a password. */
export function opensWith(link: PublicLink, proof: string): boolean {
  if (link.passwordHash === '') return true;
  const until = parseInt(proof, 10);
  return until > Date.now() / 1000 && hashSecret(proof) === hashSecret(proofOf(link, until));
}

export function visitorOf(link: PublicLink, address: string): Identity {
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
