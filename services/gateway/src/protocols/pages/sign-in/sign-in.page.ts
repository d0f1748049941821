import type { Settings } from '@davit/config';
import type { DavitError } from '@davit/errors';
import type { Answer } from '../../../http/exchange/answer.js';
import type { Exchange } from '../../../http/exchange/exchange.js';
import { form } from '../forms.js';
import { html } from '../html.js';
import { page, pageStatusOf } from '../page.js';
import { alert, field } from '../parts.js';

export interface SignInView {
  /** The path to go on to. */
  readonly next: string;
  readonly login?: string | undefined;
  readonly problem?: DavitError;
}

export function signInPage(
  exchange: Exchange,
  settings: Settings,
  { next, login = '', problem }: SignInView,
): Answer {
  const { prefix } = exchange.site;
  const body = html`<section class="card">
    <h1>Sign in</h1>
    ${next !== '/' && html`<p class="quiet">Sign in to connect your app.</p>`}
    ${problem && alert(problem.message)}
    ${form(
      exchange,
      '/login',
      'stack',
      html`<input type="hidden" name="next" value="${next}" />
        ${field('user', 'User name', html`value="${login}" autocomplete="username" autocapitalize="none" spellcheck="false" ${!login && 'autofocus'}`)}
        ${field('password', 'Password', html`type="password" autocomplete="current-password" ${login !== '' && 'autofocus'}`)}
        <button class="primary">Sign in</button>`,
    )}
    ${settings.oidcIssuer && html`<a class="button" href="${prefix}/login/oidc?next=${encodeURIComponent(next)}">Continue with ${settings.oidcName}</a>`}
  </section>`;
  return page(exchange, { title: 'Sign in', body, narrow: true, status: problem && pageStatusOf(problem) });
}
