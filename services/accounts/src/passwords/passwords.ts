import { type Settings, SETTINGS } from '@davit/config';
import { DavitError } from '@davit/errors';
import { normalizeWithin } from '@davit/paths';
import { Inject, Injectable } from '@nestjs/common';
import { hash, verify } from '@node-rs/argon2';
import pLimit from 'p-limit';

const MAX_PASSWORD_LENGTH = 1024;
/** Argon2id, which is the library's default, with the costs that OWASP recommends. */
const COSTS = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };
const MAX_WAITING_HASHES = 64;

/**
 * Hashes run in the thread pool that file access needs too, so they get two threads: one for strangers
 * and one for callers who are known. A flood of guesses then delays only strangers.
 */
@Injectable()
export class Passwords {
  private readonly forKnown = pLimit(1);
  private readonly forStrangers = pLimit(1);

  constructor(@Inject(SETTINGS) private readonly settings: Settings) {}

  checkStrength(password: string): void {
    const least = this.settings.minPasswordLength;
    if ([...password].length < least || password.length > MAX_PASSWORD_LENGTH) {
      throw new DavitError(
        'invalid-input',
        `A password must have from ${least} to ${MAX_PASSWORD_LENGTH} characters.`,
        { reason: 'weak-password' },
      );
    }
  }

  hash(password: string): Promise<string> {
    return this.forKnown(() => hash(password.normalize('NFC'), COSTS));
  }

  /** Call it before a guess is counted: one that was never checked must not be held against anyone. */
  checkHasRoom(callerIsKnown: boolean): void {
    if ((callerIsKnown ? this.forKnown : this.forStrangers).pendingCount < MAX_WAITING_HASHES) return;
    throw new DavitError('unavailable', 'Too many passwords are being checked. Try again shortly.');
  }

  matches(storedHash: string, password: string, callerIsKnown: boolean): Promise<boolean> {
    return (callerIsKnown ? this.forKnown : this.forStrangers)(() =>
      verify(storedHash, normalizeWithin(password, MAX_PASSWORD_LENGTH)),
    );
  }
}
