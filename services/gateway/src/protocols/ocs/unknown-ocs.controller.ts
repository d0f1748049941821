import { All } from '@nestjs/common';
import { Anonymous } from '../../http/access/access.js';
import type { Answer } from '../../http/exchange/answer.js';
import { Exchange, Http } from '../../http/exchange/exchange.js';
import { OCS_NO_SUCH_ROUTE, ocsFailure } from './envelope.js';
import { OcsController } from './ocs-controller.js';

/** Clients probe for features, and would take an empty success for a yes. */
@OcsController()
export class UnknownOcsController {
  @All('*')
  @Anonymous()
  refuse(@Http() exchange: Exchange): Answer {
    return ocsFailure(exchange, OCS_NO_SUCH_ROUTE, 'This server has no such OCS route.');
  }
}
