import { parse, serialize } from 'cookie';
import type { Exchange } from './exchange.js';

/** With TLS, the prefix keeps another host or a plain connection from planting the cookie. */
function describe(exchange: Exchange, name: string): { fullName: string; secure: boolean; path: string } {
  const [secure, { prefix }] = [exchange.baseUrl.startsWith('https:'), exchange.site];
  return {
    fullName: `${secure ? (prefix ? '__Secure-' : '__Host-') : ''}davit_${name}`,
    secure,
    path: prefix || '/',
  };
}

export function readCookie(exchange: Exchange, name: string): string | undefined {
  return parse(exchange.header('cookie') ?? '')[describe(exchange, name).fullName] || undefined;
}

/** Without `maxAge`, it lasts until the browser is closed. */
export function setCookie(exchange: Exchange, name: string, value: string, maxAge?: number): void {
  const { fullName, ...scope } = describe(exchange, name);
  exchange.alwaysAnswerWith(
    'Set-Cookie',
    serialize(fullName, value, { ...scope, httpOnly: true, sameSite: 'lax', maxAge }),
  );
}

export function clearCookie(exchange: Exchange, name: string): void {
  setCookie(exchange, name, '', 0);
}
