import { Bus, type Client } from '@davit/bus';
import { newTokenSecret, required, SignInService } from '@davit/contracts';
import { explain } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Injectable } from '@nestjs/common';
import { Sessions } from './sessions.js';

/** Signing in through an OpenID Connect provider. */
@Injectable()
export class Oidc {
  private readonly signIn: Client<typeof SignInService>;

  constructor(
    bus: Bus,
    private readonly sessions: Sessions,
    private readonly log: Logger,
  ) {
    this.signIn = bus.client(SignInService);
  }

  /** Where to send the browser, and the seed that it must bring back. */
  async begin(redirectUri: string): Promise<{ url: string; seed: string }> {
    const seed = newTokenSecret();
    const { url } = await this.signIn.beginOidc({ redirectUri, seed });
    return { url, seed };
  }

  /** Returns the secret of a new session. */
  async finish(callbackUrl: string, seed: string, address: string): Promise<string> {
    try {
      const { user } = await this.signIn.finishOidc({ callbackUrl, seed });
      return await this.sessions.start(required(user));
    } catch (error) {
      this.log.audit('sign-in-refused', { credential: 'oidc', address, because: explain(error) });
      throw error;
    }
  }
}
