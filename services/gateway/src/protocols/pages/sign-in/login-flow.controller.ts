import { SETTINGS, type Settings } from '@davit/config';
import { DavitError } from '@davit/errors';
import { Get, Inject, Param, Post } from '@nestjs/common';
import { z } from 'zod';
import { AppPasswords } from '../../../features/app-passwords/app-passwords.js';
import { DeviceGrants, FLOW_SECONDS } from '../../../features/app-passwords/device-grants.js';
import { deviceNameOf } from '../../../http/access/device-name.js';
import { Answer } from '../../../http/exchange/answer.js';
import { readCookie, setCookie } from '../../../http/exchange/cookies.js';
import { type Exchange, Http } from '../../../http/exchange/exchange.js';
import { readParameters } from '../../ocs/parameters.js';
import { readForm } from '../forms.js';
import { messagePage, PageController } from '../page.js';
import { BrowserSessions } from './browser-sessions.js';
import { grantPage } from './grant.page.js';
import { signInPage } from './sign-in.page.js';

/** How the Nextcloud apps get an app password. */
@PageController(['login', 'index.php/login'])
export class LoginFlowController {
  constructor(
    private readonly sessions: BrowserSessions,
    private readonly grants: DeviceGrants,
    private readonly appPasswords: AppPasswords,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @Post('v2')
  begin(@Http() exchange: Exchange): Answer {
    const { token, link } = this.grants.begin(deviceNameOf(exchange));
    const base = `${exchange.baseUrl}/index.php/login/v2`;
    return Answer.json(200, { poll: { token, endpoint: `${base}/poll` }, login: `${base}/flow/${link}` });
  }

  @Post('v2/poll')
  async poll(@Http() exchange: Exchange): Promise<Answer> {
    const { token } = await readParameters(exchange, z.object({ token: z.string() }));
    const granted = await this.grants.collect(token);
    if (!granted) return Answer.json(404, []);
    return Answer.json(
      200,
      { server: exchange.baseUrl, loginName: granted.userId, appPassword: granted.secret },
      { 'Cache-Control': 'no-store' },
    );
  }

  @Get('v2/flow/:link')
  ask(@Http() exchange: Exchange, @Param('link') link: string): Promise<Answer> {
    return this.consentPage(exchange, `/login/v2/flow/${link}`, this.grants.deviceIn(link));
  }

  @Post('v2/flow/:link')
  async grant(@Http() exchange: Exchange, @Param('link') link: string): Promise<Answer> {
    await readForm(exchange);
    await this.grants.grant(await this.sessions.require(exchange), link);
    return messagePage(exchange, 'Device connected', 'You can close this window and go back to the app.');
  }

  /** Version 1 runs in the app's own web view, which sets the header on its first request only. */
  @Get('flow')
  askInApp(@Http() exchange: Exchange): Promise<Answer> {
    if (exchange.header('ocs-apirequest') !== undefined) setCookie(exchange, 'app', '1', FLOW_SECONDS);
    else checkIsInApp(exchange);
    return this.consentPage(exchange, '/login/flow', deviceNameOf(exchange));
  }

  @Post('flow')
  async grantInApp(@Http() exchange: Exchange): Promise<Answer> {
    await readForm(exchange);
    checkIsInApp(exchange);
    const identity = await this.sessions.require(exchange);
    const { secret } = await this.appPasswords.create(identity, identity.user, deviceNameOf(exchange));
    await this.sessions.end(exchange);
    return new Answer(303, {
      Location: `nc://login/server:${exchange.baseUrl}&user:${encodeURIComponent(identity.user.id)}&password:${secret}`,
    });
  }

  private async consentPage(exchange: Exchange, path: string, device: string): Promise<Answer> {
    const identity = await this.sessions.current(exchange);
    if (identity) return grantPage(exchange, path, device, identity.user);
    return signInPage(exchange, this.settings, {
      next: path,
      login: new URLSearchParams(exchange.query).get('user') ?? '',
    });
  }
}

function checkIsInApp(exchange: Exchange): void {
  if (readCookie(exchange, 'app') === undefined)
    throw new DavitError('forbidden', 'This page opens only inside an app. Start again there.');
}
