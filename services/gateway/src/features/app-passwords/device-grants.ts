import { randomBytes, randomUUID } from 'node:crypto';
import { Bus, type Client } from '@davit/bus';
import { hashSecret, newTokenSecret, TokensService } from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Injectable } from '@nestjs/common';
import { audit } from '../../base/identity/audit.js';
import type { Identity } from '../../base/identity/identity.js';

export const FLOW_SECONDS = 1200;

interface Flow {
  readonly secretHash: string;
  readonly expires: number;
  readonly name: string;
}

/**
 * An app gets an app password when its user agrees in a browser. The link for the browser holds the hash of
 * the app's token, so starting stores nothing and anyone may do it.
 */
@Injectable()
export class DeviceGrants {
  private readonly tokens: Client<typeof TokensService>;

  constructor(
    bus: Bus,
    private readonly log: Logger,
  ) {
    this.tokens = bus.client(TokensService);
  }

  begin(device: string): { token: string; link: string } {
    const token = randomBytes(48).toString('hex');
    const expires = Math.floor(Date.now() / 1000) + FLOW_SECONDS;
    return { token, link: [hashSecret(token), expires, Buffer.from(device).toString('base64url')].join('.') };
  }

  deviceIn(link: string): string {
    return parseLink(link).name;
  }

  async grant(actor: Identity, link: string): Promise<void> {
    const flow = parseLink(link);
    await this.tokens.grantDevice({ ...flow, userKey: actor.user.key });
    audit(this.log, actor, 'device-granted', { device: flow.name });
  }

  /** The new app password. Undefined until the user has agreed. */
  async collect(token: string): Promise<{ userId: string; secret: string } | undefined> {
    const secret = newTokenSecret();
    try {
      const { userId } = await this.tokens.collectGrant({
        secretHash: hashSecret(token),
        key: randomUUID(),
        secret,
      });
      return { userId, secret };
    } catch (error) {
      if (isKind(error, 'not-found')) return undefined;
      throw error;
    }
  }
}

function parseLink(link: string): Flow {
  const [, secretHash, expires, name = ''] = /^([\w-]{43})\.(\d{10})\.([\w-]{1,700})$/.exec(link) ?? [];
  const secondsLeft = Number(expires) - Date.now() / 1000;
  if (secretHash === undefined || secondsLeft <= 0 || secondsLeft > 2 * FLOW_SECONDS) {
    throw new DavitError('not-found', 'This link has expired or is not complete. Start again in the app.');
  }
  return { secretHash, expires: Number(expires), name: Buffer.from(name, 'base64url').toString() };
}
