import { IncomingMessage } from 'node:http';

/**
 * Node hands every request with an `Upgrade` header to the upgrade listener, also the offers of HTTP/2
 * that curl and Java make. Node 20 has no option against that, but it asks this property.
 */
export class WebsocketOnlyRequest extends IncomingMessage {
  declare private offersUpgrade: boolean | null;

  get upgrade(): boolean {
    return this.offersUpgrade === true && this.headers.upgrade?.toLowerCase() === 'websocket';
  }

  set upgrade(offered: boolean | null) {
    this.offersUpgrade = offered;
  }
}
