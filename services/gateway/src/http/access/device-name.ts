import type { Exchange } from '../exchange/exchange.js';

/** What an app calls itself, made fit to be the name of its password. */
export function deviceNameOf(exchange: Exchange): string {
  const agent = Buffer.from(exchange.header('user-agent') ?? '', 'latin1').toString();
  return [...agent.replace(/[\p{C}\s]+/gu, ' ')].slice(0, 120).join('').trim() || 'Unknown app';
}
