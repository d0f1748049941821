import { DavitError } from '@davit/errors';
import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { type Exchange, exchangeIn } from '../exchange/exchange.js';

/** Browsers say where a request came from. Other programs say nothing, and pass. */
export function isFromAnotherSite(exchange: Exchange): boolean {
  const relation = exchange.header('sec-fetch-site');
  if (relation !== undefined) return relation !== 'same-origin' && relation !== 'none';
  const origin = exchange.header('origin');
  return origin !== undefined && origin !== exchange.site.originOf(exchange.request);
}

/** A browser attaches a Basic login that it remembers to a form posted from any site. Such a form cannot set a header. */
@Injectable()
export class CrossSiteGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const exchange = exchangeIn(context);
    const reads = exchange.method === 'GET' || exchange.method === 'HEAD';
    if (reads || exchange.header('ocs-apirequest') !== undefined || !isFromAnotherSite(exchange)) return true;
    throw new DavitError(
      'forbidden',
      'A request from another site must have the header OCS-APIRequest: true.',
    );
  }
}
