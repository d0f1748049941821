import { Bus, type Client } from '@davit/bus';
import { SETTINGS, type Settings } from '@davit/config';
import { newTokenSecret, required, SignInService } from '@davit/contracts';
import { DavitError, explain } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Get, Inject, Post } from '@nestjs/common';
import { Sessions } from '../../../features/sign-in/sessions.js';
import { Answer } from '../../../http/exchange/answer.js';
import { clearCookie, readCookie, setCookie } from '../../../http/exchange/cookies.js';
import { type Exchange, Http } from '../../../http/exchange/exchange.js';
import { readForm } from '../forms.js';
import { PageController, redirect } from '../page.js';
import { signInPage } from './sign-in.page.js';

const OIDC_CALLBACK = '/login/oidc/callback';
const OIDC_SECONDS = 1200;

@PageController(['', 'index.php'])
export class SignInController {
  private readonly signIn: Client<typeof SignInService>;

  constructor(
    bus: Bus,
    private readonly sessions: Sessions,
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    this.signIn = bus.client(SignInService);
  }

  @Get('login')
  show(@Http() exchange: Exchange): Answer {
    return signInPage(exchange, this.settings, { next: '/' });
  }

  @Post('login')
  async submit(@Http() exchange: Exchange): Promise<Answer> {
    const fields = await readForm(exchange);
    const [login, next] = [fields('user').trim(), ownPath(fields('next'))];
    try {
      await this.sessions.start(
        exchange,
        await this.sessions.checkPassword(exchange, login, fields('password')),
      );
      return redirect(exchange, next);
    } catch (error) {
      return signInPage(exchange, this.settings, { next, login, problem: exchange.noteFailure(error) });
    }
  }

  @Post('logout')
  async signOut(@Http() exchange: Exchange): Promise<Answer> {
    const next = ownPath((await readForm(exchange))('next'));
    await this.sessions.end(exchange);
    return redirect(exchange, next);
  }

  @Get('login/oidc')
  async beginOidc(@Http() exchange: Exchange): Promise<Answer> {
    const seed = newTokenSecret();
    const { url } = await this.signIn.beginOidc({ redirectUri: exchange.baseUrl + OIDC_CALLBACK, seed });
    setCookie(
      exchange,
      'oidc',
      `${seed} ${ownPath(new URLSearchParams(exchange.query).get('next') ?? '')}`,
      OIDC_SECONDS,
    );
    return new Answer(303, { Location: url });
  }

  @Get(OIDC_CALLBACK)
  async finishOidc(@Http() exchange: Exchange): Promise<Answer> {
    const [seed, next = ''] = readCookie(exchange, 'oidc')?.split(' ') ?? [];
    if (!seed)
      throw new DavitError(
        'invalid-input',
        'This sign-in took too long, or began in another browser. Start again.',
      );
    clearCookie(exchange, 'oidc');
    try {
      const { user } = await this.signIn.finishOidc({
        callbackUrl: `${exchange.baseUrl}${OIDC_CALLBACK}?${exchange.query}`,
        seed,
      });
      await this.sessions.start(exchange, required(user));
    } catch (error) {
      this.log.audit('sign-in-refused', {
        credential: 'oidc',
        address: exchange.address,
        because: explain(error),
      });
      throw error;
    }
    return redirect(exchange, ownPath(next));
  }
}

/** Keeps a link from sending someone to another site after they sign in. */
function ownPath(next: string): string {
  return /^(\/[\w-][\w.-]*)+$/.test(next) ? next : '/';
}
