import { DavitError } from '@davit/errors';
import { Delete, Get } from '@nestjs/common';
import { AppPasswords, checkMayTrade } from '../../features/app-passwords/app-passwords.js';
import { isFromAnotherSite } from '../../http/access/cross-site.js';
import { deviceNameOf } from '../../http/access/device-name.js';
import type { Answer } from '../../http/exchange/answer.js';
import { type Exchange, Http } from '../../http/exchange/exchange.js';
import { ocsSuccess } from './envelope.js';
import { OcsController } from './ocs-controller.js';

@OcsController('core')
export class AppPasswordsController {
  constructor(private readonly appPasswords: AppPasswords) {}

  /** A GET that creates something, so it must not be one that a link can cause. */
  @Get('getapppassword')
  async trade(@Http() exchange: Exchange): Promise<Answer> {
    const { identity, user } = exchange;
    checkMayTrade(identity);
    if (isFromAnotherSite(exchange))
      throw new DavitError('forbidden', 'Another site may not ask for an app password.');
    const { secret } = await this.appPasswords.create(identity, user, deviceNameOf(exchange));
    return ocsSuccess(exchange, { apppassword: secret });
  }

  @Delete('apppassword')
  async revokeOwn(@Http() exchange: Exchange): Promise<Answer> {
    await this.appPasswords.revokeOwn(exchange.identity);
    return ocsSuccess(exchange);
  }
}
