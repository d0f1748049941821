import { createCipheriv, createDecipheriv, hash, randomBytes } from 'node:crypto';
import { Cache } from '@davit/cache';
import { hashSecret } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';

const LIFETIME_MS = 15_000;
/** Each key seals one message, so the nonce need not vary. */
const NONCE = Buffer.alloc(12);
const TAG_BYTES = 16;

/**
 * A ticket stands once for the credentials of the request that got it, so that a connection made with it
 * ends when they do. They wait in the cache under a key that only the ticket gives.
 */
@Injectable()
export class PushTickets {
  constructor(private readonly cache: Cache) {}

  async issue(authorization: string): Promise<string> {
    const ticket = randomBytes(32).toString('hex');
    const cipher = createCipheriv('aes-256-gcm', keyOfTicket(ticket), NONCE);
    const sealed = Buffer.concat([cipher.update(authorization), cipher.final(), cipher.getAuthTag()]);
    await this.cache.set(`push-ticket:${hashSecret(ticket)}`, sealed.toString('base64'), LIFETIME_MS);
    return ticket;
  }

  /** The `Authorization` header that the ticket stands for; empty if there is none. */
  async redeem(ticket: string): Promise<string> {
    const stored = await this.cache.take(`push-ticket:${hashSecret(ticket)}`);
    if (stored === undefined && this.cache.failing)
      throw new DavitError('unavailable', 'The ticket cannot be checked just now. Try again shortly.');
    if (stored === undefined) return '';
    const sealed = Buffer.from(stored, 'base64');
    const decipher = createDecipheriv('aes-256-gcm', keyOfTicket(ticket), NONCE).setAuthTag(
      sealed.subarray(-TAG_BYTES),
    );
    return Buffer.concat([decipher.update(sealed.subarray(0, -TAG_BYTES)), decipher.final()]).toString();
  }
}

function keyOfTicket(ticket: string): Buffer {
  return hash('sha256', `key:${ticket}`, 'buffer');
}
