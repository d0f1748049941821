import type { User } from '@davit/contracts';
import type { Answer } from '../../../http/exchange/answer.js';
import type { Exchange } from '../../../http/exchange/exchange.js';
import { form } from '../forms.js';
import { html } from '../html.js';
import { page } from '../page.js';

export function grantPage(exchange: Exchange, path: string, device: string, user: User): Answer {
  const body = html`<section class="card">
    <h1>Grant access to this device?</h1>
    <p class="detail">${device}</p>
    <p>
      It will be able to read and change all the files of <strong>${user.displayName}</strong> (${user.id}),
      until you revoke its access on your account page.
    </p>
    <p class="quiet">
      Go on only if you have just started this in an app yourself. If someone sent you this link, close the
      window.
    </p>
    ${form(exchange, path, 'stack', html`<button class="primary">Grant access</button>`)}
    ${form(exchange, '/logout', 'stack', html`<input type="hidden" name="next" value="${path}" /><button>Use another account</button>`)}
  </section>`;
  return page(exchange, { title: 'Grant access', body, narrow: true });
}
