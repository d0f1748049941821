import { hashSecret, newTokenSecret } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { isFromAnotherSite } from '../../http/access/cross-site.js';
import { readCookie, setCookie } from '../../http/exchange/cookies.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import { type Html, html } from './html.js';

const MAX_FORM_BYTES = 64 * 1024;

/** A field's value, which is empty if the field is missing. */
export type FormFields = (name: string) => string;

const newSeeds = new WeakMap<Exchange, string>();

/** Derived from a cookie, which another site can neither read nor send with a form. */
function formToken(exchange: Exchange): string {
  let seed = readCookie(exchange, 'session') ?? readCookie(exchange, 'form') ?? newSeeds.get(exchange);
  if (seed === undefined) {
    newSeeds.set(exchange, (seed = newTokenSecret()));
    setCookie(exchange, 'form', seed);
  }
  return hashSecret(`form:${seed}`);
}

export function form(exchange: Exchange, path: string, style: string, content: Html): Html {
  return html`<form method="post" action="${exchange.site.prefix + path}" class="${style}">
    <input type="hidden" name="form-token" value="${formToken(exchange)}" />${content}
  </form>`;
}

/** Refuses a form that did not come from one of our pages in this browser. */
export async function readForm(exchange: Exchange): Promise<FormFields> {
  const fields = new URLSearchParams((await exchange.body.buffer(MAX_FORM_BYTES)).toString());
  if (
    isFromAnotherSite(exchange) ||
    hashSecret(fields.get('form-token') ?? '') !== hashSecret(formToken(exchange))
  ) {
    throw new DavitError(
      'forbidden',
      'This form has expired, or your browser blocks cookies. Load the page again.',
    );
  }
  return (name) => fields.get(name) ?? '';
}
