import type { Fields, Logger } from '@davit/telemetry';
import type { Identity } from './identity.js';

export function audit(log: Logger, { user, address }: Identity, action: string, facts: Fields): void {
  log.audit(action, { actor: user.id, address, ...facts });
}
