import { randomUUID } from 'node:crypto';
import { Bus, type Client } from '@davit/bus';
import { type AppPassword, newTokenSecret, required, TokensService, type User } from '@davit/contracts';
import { Logger } from '@davit/telemetry';
import { Injectable } from '@nestjs/common';
import { audit } from '../../base/identity/audit.js';
import { checkMayMakeCredentials, type Identity } from '../../base/identity/identity.js';
import type { Exchange } from '../../http/exchange/exchange.js';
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
}

/** What an app calls itself, made fit to be the name of its password. */
export function deviceNameOf(exchange: Exchange): string {
  const agent = Buffer.from(exchange.header('user-agent') ?? '', 'latin1').toString();
  return [...agent.replace(/[\p{C}\s]+/gu, ' ')].slice(0, 120).join('').trim() || 'Unknown app';
}
