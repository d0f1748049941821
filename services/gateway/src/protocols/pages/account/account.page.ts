import { formatSize } from '@davit/api';
import type { AppPassword, User } from '@davit/contracts';
import type { DavitError } from '@davit/errors';
import { isAdmin } from '../../../base/identity/identity.js';
import type { NewAppPassword } from '../../../features/app-passwords/app-passwords.js';
import type { Answer } from '../../../http/exchange/answer.js';
import type { Exchange } from '../../../http/exchange/exchange.js';
import { form } from '../forms.js';
import { html, type Html } from '../html.js';
import { page, pageStatusOf } from '../page.js';
import { alert, copyField, field, time } from '../parts.js';

export interface AccountView {
  readonly user: User;
  readonly used: number;
  readonly appPasswords: readonly AppPassword[];
  readonly created?: NewAppPassword;
  readonly done?: string | undefined;
  readonly problem?: DavitError;
}

export function accountPage(exchange: Exchange, view: AccountView): Answer {
  const { user, created, done, problem } = view;
  const body = html`<div>
      <h1>${user.displayName}</h1>
      <p class="quiet">Signed in as ${user.id}${isAdmin(user) && ', an administrator'}</p>
    </div>
    ${done && html`<p class="notice" role="status">${done}</p>`} ${problem && alert(problem.message)}
    ${created && secretCard(created)} ${storageCard(view)} ${connectionCard(exchange, user)}
    ${appPasswordsCard(exchange, view.appPasswords)} ${!user.external && passwordCard(exchange, user)}`;
  const action = form(exchange, '/logout', '', html`<button>Sign out</button>`);
  return page(exchange, { title: 'Your account', body, action, status: problem && pageStatusOf(problem) });
}

function secretCard({ token, secret }: NewAppPassword): Html {
  return html`<section class="card">
    <h2>Your new app password</h2>
    <p class="quiet">Enter it in the app in place of your password. It is shown only this once.</p>
    ${copyField('secret', `Password for ${token.name}`, secret)}
  </section>`;
}

function storageCard({ user: { quota }, used }: AccountView): Html {
  return html`<section class="card">
    <h2>Storage</h2>
    ${quota !== undefined && html`<progress aria-label="Storage used" max="${quota || 1}" value="${quota ? used : 1}"></progress>`}
    <p>
      <strong>${formatSize(used)}</strong>
      ${quota === undefined ? 'used, with no limit' : `of ${formatSize(quota)} used`}
    </p>
  </section>`;
}

function connectionCard({ baseUrl }: Exchange, { id }: User): Html {
  return html`<section class="card">
    <h2>Connect an app</h2>
    ${copyField('server', 'Server address, for the Nextcloud and ownCloud apps', baseUrl)}
    ${copyField('webdav', 'WebDAV address, for Finder, Windows and rclone', `${baseUrl}/remote.php/dav/files/${encodeURIComponent(id)}/`)}
    ${copyField('login', 'User name', id)}
  </section>`;
}

function appPasswordsCard(exchange: Exchange, appPasswords: readonly AppPassword[]): Html {
  const items = appPasswords.map(
    ({ key, name, lastUsed }) =>
      html`<li class="row">
        <div>
          <strong>${name}</strong
          ><small>${lastUsed === undefined ? 'Never used' : html`Last used ${time(lastUsed)}`}</small>
        </div>
        ${form(exchange, '/account/revoke', '', html`<button class="danger" name="key" value="${key}" aria-label="Revoke ${name}">Revoke</button>`)}
      </li>`,
  );
  return html`<section class="card">
    <h2>Devices and app passwords</h2>
    <p class="quiet">Give each app a password of its own, so that you can cut off one and keep the others.</p>
    ${
      items.length > 0 &&
      html`<ul class="list">
        ${items}
      </ul>`
    }
    ${form(
      exchange,
      '/account/app-passwords',
      '',
      html`<label for="name">Name of the app or device</label>
        <div class="row">
          <input id="name" name="name" required maxlength="255" autocomplete="off" /><button class="primary">
            Create
          </button>
        </div>`,
    )}
  </section>`;
}

function passwordCard(exchange: Exchange, { id }: User): Html {
  const fields = html`<input hidden autocomplete="username" value="${id}" />
    ${field('current', 'Current password', html`type="password" autocomplete="current-password"`)}
    ${field('password', 'New password', html`type="password" autocomplete="new-password"`)}
    ${field('again', 'New password again', html`type="password" autocomplete="new-password"`)}
    <button class="primary start">Change password</button>`;
  return html`<section class="card">
    <h2>Password</h2>
    <p class="quiet">A change signs out your other browsers. App passwords keep working.</p>
    ${form(exchange, '/account/password', 'stack', fields)}
  </section>`;
}
