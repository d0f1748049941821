import type { DavitError } from '@davit/errors';
import {
  applyDecorators,
  type ArgumentsHost,
  Catch,
  Controller,
  type ExceptionFilter,
  UseFilters,
} from '@nestjs/common';
import { Anonymous } from '../../http/access/access.js';
import { Answer } from '../../http/exchange/answer.js';
import { type Exchange, exchangeIn } from '../../http/exchange/exchange.js';
import { httpFailureOf } from '../../http/exchange/failures.js';
import { type Html, html } from './html.js';

const PAGE_HEADERS = {
  'Content-Type': 'text/html; charset=utf-8',
  // `nc:` is where Login Flow v1 sends its form's answer.
  'Content-Security-Policy':
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self' nc:; base-uri 'none'; frame-ancestors 'none'",
  'Referrer-Policy': 'same-origin',
  'Cache-Control': 'no-store',
};

export interface PageContent {
  readonly title: string;
  readonly body: Html;
  /** Shown beside the logo. */
  readonly action?: Html;
  readonly narrow?: boolean;
  readonly status?: number | undefined;
}

export function page(
  { site: { prefix } }: Exchange,
  { title, body, action, narrow, status = 200 }: PageContent,
): Answer {
  const document = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="robots" content="noindex" />
        <title>${title} · Davit</title>
        <link rel="icon" href="${prefix}/assets/davit.svg" />
        <link rel="stylesheet" href="${prefix}/assets/davit.css" />
        <script type="module" src="${prefix}/assets/davit.js"></script>
      </head>
      <body class="${narrow && 'narrow'}">
        <header>
          <a class="brand" href="${prefix}/"
            ><img src="${prefix}/assets/davit.svg" alt="" width="32" height="32" />Davit</a
          >${action}
        </header>
        <main>${body}</main>
      </body>
    </html>`;
  return new Answer(status, PAGE_HEADERS, document.markup);
}

export function messagePage(exchange: Exchange, title: string, message: string, status?: number): Answer {
  const body = html`<section class="card">
    <h1>${title}</h1>
    <p>${message}</p>
    <a class="button" href="${exchange.site.prefix}/">Go to your account</a>
  </section>`;
  return page(exchange, { title, body, narrow: true, status });
}

export function redirect({ site }: Exchange, path: string): Answer {
  return new Answer(303, { Location: site.prefix + path });
}

/** A 401 calls for a challenge, and that would open the browser's own dialog. */
export function pageStatusOf(failure: DavitError): number {
  return failure.kind === 'unauthenticated' ? 403 : httpFailureOf(failure).status;
}

@Catch()
class PageFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const exchange = exchangeIn(host);
    const failure = exchange.noteFailure(error);
    exchange.send(messagePage(exchange, 'That did not work', failure.message, pageStatusOf(failure)));
  }
}

/** A controller for browsers. It ignores `Authorization`, so each of its routes checks the session itself. */
export function PageController(path: string | string[] = ''): ClassDecorator {
  return applyDecorators(Controller(path), Anonymous(), UseFilters(PageFilter));
}
