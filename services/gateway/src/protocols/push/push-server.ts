import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { isKind } from '@davit/errors';
import { gauge } from '@davit/telemetry';
import { Injectable } from '@nestjs/common';
import { type WebSocket, WebSocketServer } from 'ws';
import type { Identity } from '../../base/identity/identity.js';
import { ChangeNotices } from '../../features/changes/change-notices.js';
import { Authenticator } from '../../features/sign-in/authenticator.js';
import { PushTickets } from './push-tickets.js';

export const PUSH_PATH = '/push/ws';

const MAX_CONNECTIONS = 50_000;
const MAX_FRAME_BYTES = 8192;
const LOGIN_MS = 15_000;
/** After a notice, further changes gather for this long. */
const MERGE_MS = 500;
/** Keeps proxies from closing an idle connection, and finds dead ones. */
const PING_MS = 30_000;
const RESTARTING = 1012;
const TRY_LATER = 1013;

/** The websocket of Nextcloud's notify_push. */
@Injectable()
export class PushServer {
  private readonly server = new WebSocketServer({ noServer: true, maxPayload: MAX_FRAME_BYTES });

  constructor(
    private readonly authenticator: Authenticator,
    private readonly tickets: PushTickets,
    private readonly notices: ChangeNotices,
  ) {
    gauge('push_connections', 'Open push connections.', (report) => report(this.server.clients.size));
  }

  accept(request: IncomingMessage, socket: Duplex, head: Buffer, address: string): void {
    this.server.handleUpgrade(request, socket, head, (client) => {
      client.on('error', () => client.terminate());
      if (this.server.clients.size > MAX_CONNECTIONS) client.close(TRY_LATER);
      else this.serve(client, address).catch((error: unknown) => refuse(client, error));
    });
  }

  /** Clients then connect again, to another replica. */
  close(): void {
    this.server.close();
    for (const client of this.server.clients) client.close(RESTARTING);
  }

  private async serve(client: WebSocket, address: string): Promise<void> {
    const [login, secret] = await readLogin(client);
    const authorization =
      login === ''
        ? await this.tickets.redeem(secret)
        : `Basic ${Buffer.from(`${login}:${secret}`).toString('base64')}`;
    const identify = (): Promise<Identity> => this.authenticator.identifyHeader(authorization, address);
    const { user } = await identify();
    // The password may have been revoked since.
    const notify = (): void =>
      void identify().then(
        () => client.send('notify_file'),
        (error: unknown) => refuse(client, error),
      );
    const stopListening = await this.notices.listen(user, MERGE_MS, notify);
    if (client.readyState !== client.OPEN) return stopListening();
    client.once('close', stopListening);
    keepAlive(client);
    client.send('authenticated');
  }
}

function readLogin(client: WebSocket): Promise<[login: string, secret: string]> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('No login came')), LOGIN_MS);
    client.once('close', () => clearTimeout(timer));
    client.once('message', (login: Buffer) =>
      client.once('message', (secret: Buffer) => {
        clearTimeout(timer);
        resolve([login.toString(), secret.toString()]);
      }),
    );
  });
}

/** Clients give up for good after three wrong logins, so a fault must not look like one. */
function refuse(client: WebSocket, error: unknown): void {
  if (!isKind(error, 'unauthenticated')) return client.close(TRY_LATER);
  client.send('err: Invalid credentials');
  client.close();
}

function keepAlive(client: WebSocket): void {
  let answered = true;
  const timer = setInterval(() => {
    if (answered) client.ping();
    else client.terminate();
    answered = false;
  }, PING_MS);
  client.on('pong', () => (answered = true)).once('close', () => clearInterval(timer));
}
