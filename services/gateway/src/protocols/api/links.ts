import { type Link, NO_LINK } from '@davit/api';
import { DavitError } from '@davit/errors';
import { formatUrlPath, parseUrlPath } from '@davit/paths';
import type { Exchange } from '../../http/exchange/exchange.js';
import { splitUrl } from '../../http/exchange/site.js';

export const API_ROOT = '/api/v1';

/** Makes the API's links, and reads those that a client sends back. They are paths, so no proxy's host spoils them. */
export class Links {
  private readonly root: string;

  constructor(private readonly exchange: Exchange) {
    this.root = exchange.site.prefix + API_ROOT;
  }

  to(...segments: (string | number)[]): Link {
    return { href: this.root + formatUrlPath(segments.map(String)) };
  }

  template(link: Link, rest: string): Link {
    return { href: link.href + rest, templated: true };
  }

  /** This request's own address, with these parameters changed. */
  here(changes: Record<string, string> = {}): Link {
    const query = new URLSearchParams({
      ...Object.fromEntries(new URLSearchParams(this.exchange.query)),
      ...changes,
    }).toString();
    return { href: this.exchange.site.prefix + this.exchange.path + (query && `?${query}`) };
  }

  /** A collection's page. `after` is where the next one begins, if there is one. */
  page(name: string, items: readonly object[], after: string | undefined): object {
    return {
      _embedded: { [name]: items },
      _links: { self: this.here(), next: after === undefined ? undefined : this.here({ after }) },
    };
  }

  /** The id that a link to a member of `collection` ends in. */
  idIn(collection: string, { href }: Link): string {
    const start = `${this.to(collection).href}/`;
    const { path } = splitUrl(href);
    // A link in JSON is text, and a path in a URL is bytes.
    const [id, more] = path.startsWith(start)
      ? parseUrlPath(Buffer.from(path.slice(start.length)).toString('latin1'))
      : [];
    if (id !== undefined && more === undefined) return id;
    throw new DavitError('invalid-input', `${JSON.stringify(href)} is not a link to one of ${start}.`);
  }

  /** The ids that a relation is set to. `about:blank` stands for none. */
  idsIn(collection: string, links: Link | readonly Link[]): string[] {
    return [links]
      .flat()
      .filter(({ href }) => href !== NO_LINK.href)
      .map((link) => this.idIn(collection, link));
  }
}
