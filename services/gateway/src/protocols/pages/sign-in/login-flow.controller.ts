import { randomBytes, randomUUID } from 'node:crypto';
import { Bus, type Client } from '@davit/bus';
import { SETTINGS, type Settings } from '@davit/config';
import { hashSecret, newTokenSecret, TokensService } from '@davit/contracts';
import { DavitError, isKind } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Get, Inject, Param, Post } from '@nestjs/common';
import { z } from 'zod';
import { audit } from '../../../base/identity/audit.js';
import { AppPasswords, deviceNameOf } from '../../../features/app-passwords/app-passwords.js';
import { Sessions } from '../../../features/sign-in/sessions.js';
import { Answer } from '../../../http/exchange/answer.js';
import { readCookie, setCookie } from '../../../http/exchange/cookies.js';
import { type Exchange, Http } from '../../../http/exchange/exchange.js';
import { readParameters } from '../../ocs/parameters.js';
import { readForm } from '../forms.js';
import { messagePage, PageController } from '../page.js';
import { grantPage } from './grant.page.js';
import { signInPage } from './sign-in.page.js';

const FLOW_SECONDS = 1200;

interface Flow {
  readonly secretHash: string;
  readonly expires: number;
  readonly name: string;
}

/**
 * How the Nextcloud apps get an app password. In version 2 the link for the browser holds the hash of
 * the app's secret, so starting a flow stores nothing and anyone may do it.
 */
@PageController(['login', 'index.php/login'])
export class LoginFlowController {
  private readonly tokens: Client<typeof TokensService>;

  constructor(
    bus: Bus,
    private readonly sessions: Sessions,
    private readonly appPasswords: AppPasswords,
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    this.tokens = bus.client(TokensService);
  }

  @Post('v2')
  begin(@Http() exchange: Exchange): Answer {
    const token = randomBytes(48).toString('hex');
    const link = [
      hashSecret(token),
      Math.floor(Date.now() / 1000) + FLOW_SECONDS,
      Buffer.from(deviceNameOf(exchange)).toString('base64url'),
    ].join('.');
    const base = `${exchange.baseUrl}/index.php/login/v2`;
    return Answer.json(200, { poll: { token, endpoint: `${base}/poll` }, login: `${base}/flow/${link}` });
  }

  @Post('v2/poll')
  async poll(@Http() exchange: Exchange): Promise<Answer> {
    const { token } = await readParameters(exchange, z.object({ token: z.string() }));
    const secret = newTokenSecret();
    try {
      const { userId } = await this.tokens.collectGrant({
        secretHash: hashSecret(token),
        key: randomUUID(),
        secret,
      });
      return Answer.json(
        200,
        { server: exchange.baseUrl, loginName: userId, appPassword: secret },
        { 'Cache-Control': 'no-store' },
      );
    } catch (error) {
      if (isKind(error, 'not-found')) return Answer.json(404, []);
      throw error;
    }
  }

  @Get('v2/flow/:link')
  ask(@Http() exchange: Exchange, @Param('link') link: string): Promise<Answer> {
    return this.consentPage(exchange, `/login/v2/flow/${link}`, parseLink(link).name);
  }

  @Post('v2/flow/:link')
  async grant(@Http() exchange: Exchange, @Param('link') link: string): Promise<Answer> {
    await readForm(exchange);
    const identity = await this.sessions.require(exchange);
    const flow = parseLink(link);
    await this.tokens.grantDevice({ ...flow, userKey: identity.user.key });
    audit(this.log, identity, 'device-granted', { device: flow.name });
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

function parseLink(link: string): Flow {
  const [, secretHash, expires, name = ''] = /^([\w-]{43})\.(\d{10})\.([\w-]{1,700})$/.exec(link) ?? [];
  const secondsLeft = Number(expires) - Date.now() / 1000;
  if (secretHash === undefined || secondsLeft <= 0 || secondsLeft > 2 * FLOW_SECONDS) {
    throw new DavitError('not-found', 'This link has expired or is not complete. Start again in the app.');
  }
  return { secretHash, expires: Number(expires), name: Buffer.from(name, 'base64url').toString() };
}

function checkIsInApp(exchange: Exchange): void {
  if (readCookie(exchange, 'app') === undefined)
    throw new DavitError('forbidden', 'This page opens only inside an app. Start again there.');
}
