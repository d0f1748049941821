import { DavitError } from '@davit/errors';
import type { ConnectionOptions } from '@nats-io/transport-node';

const SERVER = /^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i;

/**
 * Once connected, the client learns of the other nodes from the cluster. `?servers=HOST:PORT,…` names them
 * for a start while the first is down, and for a cluster that does not advertise them.
 */
export function connectionOptions(url: string): ConnectionOptions {
  const { protocol, host, username, password, searchParams } = new URL(url);
  const [user, pass] = [decodeURIComponent(username), decodeURIComponent(password)];
  const others = searchParams.getAll('servers').flatMap((list) => list.split(','));
  if (!others.every((server) => SERVER.test(server))) {
    const message = 'In DAVIT_NATS_URL, "servers" must be a list such as b:4222,c:4222.';
    throw new DavitError('invalid-input', message);
  }
  return {
    servers: [host, ...others],
    ...(pass ? { user, pass } : user ? { token: user } : {}),
    ...(protocol === 'tls:' ? { tls: {} } : {}),
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    // A node that is gone without a word holds up the next one for this long.
    timeout: 5000,
    // Otherwise two refused logins in a row end the reconnecting for good.
    ignoreAuthErrorAbort: true,
    pingInterval: 5000,
  };
}
