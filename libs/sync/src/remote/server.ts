import { childOf, nameOf, parentOf } from '../path-map.js';
import { Halt, isRefusal } from '../troubles.js';
import type { Address } from './address.js';
import { Http, type HttpOptions, textIn } from './http.js';
import { type Listing, LISTING_REQUEST, readListing } from './listing.js';

const CHUNK_BYTES = 10 * 2 ** 20;

interface Capabilities {
  readonly dav?: { readonly chunking?: string };
  readonly files?: { readonly chunked_upload?: { readonly max_size?: number } };
  readonly notify_push?: { readonly endpoints?: { readonly websocket?: string } };
  readonly davit?: { readonly changes?: boolean };
}

interface FeedPage {
  readonly cursor: string;
  readonly more: boolean;
  readonly _embedded: { readonly changes: { path: string; oldPath?: string }[] };
}

function encode(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

/** A folder on an ownCloud, Nextcloud or Davit server. */
export class SyncServer {
  /** Names on the server that are not in NFC. */
  readonly spellings = new Map<string, string>();

  private constructor(
    readonly http: Http,
    readonly address: Address,
    private readonly userId: string,
    private readonly capabilities: Capabilities,
  ) {}

  static async open(address: Address, options: HttpOptions): Promise<SyncServer> {
    const http = await Http.open(address.url, options);
    const ask = async <T>(route: string): Promise<T> => {
      try {
        const text = await http.send(
          'GET',
          `${address.url}/ocs/v1.php/cloud/${route}?format=json`,
          { headers: { 'ocs-apirequest': 'true' } },
          textIn,
        );
        return (JSON.parse(text) as { ocs: { data: T } }).ocs.data;
      } catch (cause) {
        if (cause instanceof Halt) throw cause;
        if (isRefusal(cause, 500, 502, 503, 504))
          throw new Halt(`The server at ${address.url} is down or failing. Try again later.`, true, cause);
        throw new Halt(
          `${address.url} does not answer as a Davit, Nextcloud or ownCloud server does.`,
          false,
          cause,
        );
      }
    };
    const [{ capabilities = {} }, { id = options.user }] = await Promise.all([
      ask<{ capabilities?: Capabilities }>('capabilities'),
      ask<{ id?: string }>('user'),
    ]);
    return new SyncServer(http, address, String(id), capabilities);
  }

  /** It has the change feed, and honours `If-Match` for a folder too. */
  get isDavit(): boolean {
    return this.capabilities.davit?.changes === true;
  }

  get pushUrl(): string | undefined {
    return this.capabilities.notify_push?.endpoints?.websocket;
  }

  /** Infinite where the server takes no chunks. */
  get chunkBytes(): number {
    const { dav, files } = this.capabilities;
    return dav?.chunking
      ? Math.min(CHUNK_BYTES, Math.max(2 ** 20, Number(files?.chunked_upload?.max_size) || Infinity))
      : Infinity;
  }

  urlOf(path: string): string {
    if (path === '')
      return `${this.address.url}/remote.php/dav/files/${encode(childOf(this.userId, this.address.path).replace(/\/$/, ''))}`;
    return `${this.urlOf(parentOf(path))}/${encodeURIComponent(this.spellings.get(path) ?? nameOf(path))}`;
  }

  uploadUrl(name: string): string {
    return `${this.address.url}/remote.php/dav/uploads/${encodeURIComponent(this.userId)}/${name}`;
  }

  list(url: string, depth: 0 | 1): Promise<Listing> {
    const request = { headers: { depth, 'content-type': 'application/xml' }, body: LISTING_REQUEST };
    return this.http.send('PROPFIND', url, request, (response) =>
      readListing(response.setEncoding('utf8'), new URL(url).pathname),
    );
  }

  answers(): Promise<boolean> {
    return this.list(this.urlOf(''), 0).then(
      () => true,
      () => false,
    );
  }

  /** The paths that have changed since the cursor, and the next cursor. Without one, only that. */
  async changes(cursor: string | undefined): Promise<{ paths: string[]; cursor: string }> {
    const paths: string[] = [];
    for (;;) {
      const url = `${this.address.url}/api/v1/changes?limit=1000${cursor === undefined ? '' : `&cursor=${encodeURIComponent(cursor)}`}`;
      const page = JSON.parse(await this.http.send('GET', url, {}, textIn)) as FeedPage;
      paths.push(
        ...page._embedded.changes
          .flatMap(({ path, oldPath }) => (oldPath ? [path, oldPath] : path))
          .map((path) => path.slice(1)),
      );
      cursor = page.cursor;
      if (!page.more) return { paths, cursor };
    }
  }
}
