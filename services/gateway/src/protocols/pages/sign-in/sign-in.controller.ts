import { SETTINGS, type Settings } from '@davit/config';
import { DavitError } from '@davit/errors';
import { Get, Inject, Post } from '@nestjs/common';
import { Oidc } from '../../../features/sign-in/oidc.js';
import { Sessions } from '../../../features/sign-in/sessions.js';
import { Answer } from '../../../http/exchange/answer.js';
import { clearCookie, readCookie, setCookie } from '../../../http/exchange/cookies.js';
import { type Exchange, Http } from '../../../http/exchange/exchange.js';
import { readForm } from '../forms.js';
import { PageController, redirect } from '../page.js';
import { BrowserSessions } from './browser-sessions.js';
import { signInPage } from './sign-in.page.js';

const OIDC_CALLBACK = '/login/oidc/callback';
const OIDC_SECONDS = 1200;

@PageController(['', 'index.php'])
export class SignInController {
  constructor(
    private readonly sessions: Sessions,
    private readonly browsers: BrowserSessions,
    private readonly oidc: Oidc,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @Get('login')
  show(@Http() exchange: Exchange): Answer {
    return signInPage(exchange, this.settings, { next: '/' });
  }

  @Post('login')
  async submit(@Http() exchange: Exchange): Promise<Answer> {
    const fields = await readForm(exchange);
    const [login, next] = [fields('user').trim(), ownPath(fields('next'))];
    try {
      this.browsers.keep(exchange, await this.sessions.signIn(login, fields('password'), exchange.address));
      return redirect(exchange, next);
    } catch (error) {
      return signInPage(exchange, this.settings, { next, login, problem: exchange.noteFailure(error) });
    }
  }

  @Post('logout')
  async signOut(@Http() exchange: Exchange): Promise<Answer> {
    const next = ownPath((await readForm(exchange))('next'));
    await this.browsers.end(exchange);
    return redirect(exchange, next);
  }

  @Get('login/oidc')
  async beginOidc(@Http() exchange: Exchange): Promise<Answer> {
    const { url, seed } = await this.oidc.begin(exchange.baseUrl + OIDC_CALLBACK);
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
    const callbackUrl = `${exchange.baseUrl}${OIDC_CALLBACK}?${exchange.query}`;
    this.browsers.keep(exchange, await this.oidc.finish(callbackUrl, seed, exchange.address));
    return redirect(exchange, ownPath(next));
  }
}

/** Keeps a link from sending someone to another site after they sign in. */
function ownPath(next: string): string {
  return /^(\/[\w-][\w.-]*)+$/.test(next) ? next : '/';
}
