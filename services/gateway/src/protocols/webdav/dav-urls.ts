import { DavitError } from '@davit/errors';
import { parseUrlPath } from '@davit/paths';
import { hasId, type Identity } from '../../base/identity/identity.js';
import { publicRootOf } from '../../http/access/visitors.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import { splitUrl } from '../../http/exchange/site.js';

export const FILES_ROUTES = ['remote.php/webdav', 'remote.php/webdav/*', 'remote.php/dav/files/*'];

const ROOTS = {
  files: /^\/+remote\.php\/+(?:webdav|dav\/+files\/+([^/]+))(?=\/|$)/,
  trashbin: /^\/+remote\.php\/+dav\/+trashbin\/+([^/]+)/,
  versions: /^\/+remote\.php\/+dav\/+versions\/+([^/]+)/,
  uploads: /^\/+remote\.php\/+dav\/+uploads\/+([^/]+)/,
};

export type Area = keyof typeof ROOTS;

export interface Place {
  /** The URL path of the root, as the client wrote it. */
  readonly root: string;
  readonly path: string[];
}

/** Where a URL path lies in the user's own part of an area, or in a visitor's link; undefined if it lies anywhere else. */
export function locate(urlPath: string, area: Area, { user, link }: Identity): Place | undefined {
  if (urlPath.includes('#')) {
    throw new DavitError('invalid-input', 'The URL may not have a fragment. Write "#" in a name as %23.');
  }
  if (link) {
    const { root, token = link.share.token } = publicRootOf(urlPath) ?? {};
    return root === undefined || token !== link.share.token
      ? undefined
      : { root, path: parseUrlPath(urlPath.slice(root.length)) };
  }
  const [root, owner] = ROOTS[area].exec(urlPath) ?? [];
  if (root === undefined) return undefined;
  if (owner !== undefined && !hasId(user, parseUrlPath(owner).join())) return undefined;
  return { root, path: parseUrlPath(urlPath.slice(root.length)) };
}

/** The path in the user's files that a URL in a header names; undefined if it names something else here. */
export function resolveUrl(
  exchange: Exchange,
  url: string,
  header: string,
  area: Area = 'files',
): string[] | undefined {
  const { authority, path } = splitUrl(url);
  if (authority !== undefined && !exchange.site.isOwnHost(exchange.request, authority)) {
    const message = `The ${header} header names another server. If this one is behind a proxy, its operator should set DAVIT_PUBLIC_URL.`;
    throw new DavitError('invalid-input', message);
  }
  // Dropping what follows a "?" would put a file under another name than the one that was meant.
  if (!path.startsWith('/') || url.includes('?')) {
    const message = `The ${header} header must hold a full URL or an absolute path. Write "?" in a name as %3F.`;
    throw new DavitError('invalid-input', message);
  }
  return locate(exchange.site.withoutPrefix(path), area, exchange.identity)?.path;
}

/** A URL path in the client's own spelling, which is what it looks for in the answer, and safe in XML. */
export function hrefOf({ site }: Exchange, urlPath: string): string {
  const escaped = urlPath
    .replace(/\/$/, '')
    .replace(
      /[^\w%/.~!$'()*+,;=:@-]/g,
      (byte) => `%${Buffer.from(byte, 'latin1').toString('hex').toUpperCase()}`,
    );
  return site.prefix + escaped;
}
