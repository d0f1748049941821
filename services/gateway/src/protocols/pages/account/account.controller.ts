import { SETTINGS, type Settings } from '@davit/config';
import type { User } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Get, Inject, Post } from '@nestjs/common';
import type { Identity } from '../../../base/identity/identity.js';
import { AppPasswords } from '../../../features/app-passwords/app-passwords.js';
import { Provisioning } from '../../../features/provisioning/provisioning.js';
import type { Answer } from '../../../http/exchange/answer.js';
import { type Exchange, Http } from '../../../http/exchange/exchange.js';
import { type FormFields, readForm } from '../forms.js';
import { PageController, redirect } from '../page.js';
import { BrowserSessions } from '../sign-in/browser-sessions.js';
import { signInPage } from '../sign-in/sign-in.page.js';
import { accountPage, type AccountView } from './account.page.js';

const DONE = new Map([
  ['revoked', 'The app password has been revoked.'],
  ['changed', 'Your password has been changed.'],
]);

type Outcome = Pick<AccountView, 'created' | 'done' | 'problem'>;

@PageController()
export class AccountController {
  constructor(
    private readonly sessions: BrowserSessions,
    private readonly provisioning: Provisioning,
    private readonly appPasswords: AppPasswords,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** Never a 401: the desktop client would then skip the browser and ask for a password. */
  @Get(['', 'index.php'])
  async show(@Http() exchange: Exchange): Promise<Answer> {
    const identity = await this.sessions.current(exchange);
    if (!identity) return signInPage(exchange, this.settings, { next: '/' });
    return this.render(exchange, identity.user, { done: DONE.get(exchange.query) });
  }

  @Post('account/app-passwords')
  createAppPassword(@Http() exchange: Exchange): Promise<Answer> {
    return this.submit(exchange, async (identity, fields) => {
      const created = await this.appPasswords.create(identity, identity.user, fields('name'));
      return this.render(exchange, identity.user, { created });
    });
  }

  @Post('account/revoke')
  revoke(@Http() exchange: Exchange): Promise<Answer> {
    return this.submit(exchange, async (identity, fields) => {
      await this.appPasswords.revoke(identity, identity.user, fields('key'));
      return redirect(exchange, '/?revoked');
    });
  }

  @Post('account/password')
  changePassword(@Http() exchange: Exchange): Promise<Answer> {
    return this.submit(exchange, async (identity, fields) => {
      if (fields('password') !== fields('again'))
        throw new DavitError('invalid-input', 'The two new passwords differ.');
      const secret = await this.provisioning.changeOwnPassword(
        identity,
        fields('current'),
        fields('password'),
      );
      this.sessions.keep(exchange, secret);
      return redirect(exchange, '/?changed');
    });
  }

  private async submit(
    exchange: Exchange,
    act: (identity: Identity, fields: FormFields) => Promise<Answer>,
  ): Promise<Answer> {
    const fields = await readForm(exchange);
    const identity = await this.sessions.require(exchange);
    return act(identity, fields).catch((error: unknown) =>
      this.render(exchange, identity.user, { problem: exchange.noteFailure(error) }),
    );
  }

  private async render(exchange: Exchange, user: User, outcome: Outcome): Promise<Answer> {
    const [used, appPasswords] = await Promise.all([
      this.provisioning.bytesUsedBy(user),
      this.appPasswords.list(user),
    ]);
    return accountPage(exchange, { user, used, appPasswords, ...outcome });
  }
}
