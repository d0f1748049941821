import { Credential } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import {
  type CanActivate,
  type CustomDecorator,
  type ExecutionContext,
  Injectable,
  SetMetadata,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { isAdmin } from '../../base/identity/identity.js';
import { Instance } from '../../base/instance/instance.js';
import { Authenticator } from '../../features/sign-in/authenticator.js';
import { type Exchange, exchangeIn } from '../exchange/exchange.js';
import { Admission } from './admission.js';
import { Visitors } from './visitors.js';

const ACCESS = 'davit:access';

interface Access {
  readonly anonymous?: (exchange: Exchange) => boolean;
  readonly adminOnly?: boolean;
  readonly visitors?: boolean;
  readonly operatorToo?: boolean;
}

const DURING_MAINTENANCE = 'davit:during-maintenance';

export function DuringMaintenance(): CustomDecorator {
  return SetMetadata(DURING_MAINTENANCE, true);
}

/** Lets anyone in, or those requests for which `when` holds. Their credentials are not looked at. */
export function Anonymous(when: (exchange: Exchange) => boolean = () => true): CustomDecorator {
  return SetMetadata<string, Access>(ACCESS, { anonymous: when });
}

/** For the visitors of public links, and nobody else. */
export function ForVisitors(): CustomDecorator {
  return SetMetadata<string, Access>(ACCESS, { visitors: true });
}

export function AdminOnly(): CustomDecorator {
  return SetMetadata<string, Access>(ACCESS, { adminOnly: true });
}

/** For a route that needs no account of the caller's own, and so can take the operator's token. */
export function OperatorToo(access: Pick<Access, 'adminOnly'> = {}): CustomDecorator {
  return SetMetadata<string, Access>(ACCESS, { ...access, operatorToo: true });
}

/** Guards every route. One that declares nothing is for signed-in users. */
@Injectable()
export class AccessGuard implements CanActivate {
  constructor(
    private readonly reflector: Reflector,
    private readonly authenticator: Authenticator,
    private readonly instance: Instance,
    private readonly visitors: Visitors,
    private readonly admission: Admission,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const exchange = exchangeIn(context);
    if (
      this.instance.inMaintenance &&
      !this.reflector.getAllAndOverride(DURING_MAINTENANCE, [context.getHandler(), context.getClass()])
    )
      throw new DavitError('unavailable', 'System is in maintenance mode. Try again later.', {
        reason: 'maintenance',
      });
    this.admission.admitRequest(exchange);
    const access = this.reflector.getAllAndOverride<Access | undefined>(ACCESS, [
      context.getHandler(),
      context.getClass(),
    ]);
    if (access?.anonymous?.(exchange)) return true;

    exchange.signedIn = await (access?.visitors
      ? this.visitors.identify(exchange)
      : this.authenticator.identifyHeader(exchange.authorization, exchange.address));
    this.admission.admitUser(exchange);
    if (exchange.signedIn.credential === Credential.OPERATOR && !access?.operatorToo) {
      throw new DavitError(
        'forbidden',
        "The operator's token is for administration in the API, and has no files.",
      );
    }
    if (access?.adminOnly && !isAdmin(exchange.user)) {
      throw new DavitError('forbidden', 'Only an administrator may do this.');
    }
    return true;
  }
}
