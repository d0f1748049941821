import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import type { Settings } from '@davit/config';

/** Where clients believe the server is, which behind a proxy is not where it listens. */
export class Site {
  /** The path of the public URL, percent-encoded and without a trailing slash. It may be empty. */
  readonly prefix: string;
  private readonly publicUrl: URL | undefined;
  private readonly proxies = new BlockList();
  private readonly hasProxies: boolean;

  constructor({ publicUrl, trustedProxies }: Pick<Settings, 'publicUrl' | 'trustedProxies'>) {
    this.publicUrl = publicUrl === undefined ? undefined : new URL(publicUrl);
    this.prefix = this.publicUrl?.pathname.replace(/\/$/, '').replaceAll('&', '%26') ?? '';
    this.hasProxies = trustedProxies.length > 0;
    for (const entry of trustedProxies) {
      const [address = '', bits] = entry.split('/');
      if (bits === undefined) this.proxies.addAddress(address, familyOf(address));
      else this.proxies.addSubnet(address, Number(bits), familyOf(address));
    }
  }

  /** A proxy may have removed the prefix already. */
  withoutPrefix(path: string): string {
    if (path === this.prefix) return '/';
    return path.startsWith(`${this.prefix}/`) ? path.slice(this.prefix.length) : path;
  }

  /** Scheme, host and port, for the absolute URLs in an answer. */
  originOf(request: IncomingMessage): string {
    if (this.publicUrl) return this.publicUrl.origin;
    const scheme = this.forwarded(request, 'proto')?.toLowerCase() === 'https' ? 'https' : 'http';
    const { localAddress = 'localhost', localPort } = request.socket;
    const listening = `${isIP(localAddress) === 6 ? `[${localAddress}]` : localAddress}:${localPort}`;
    const url = urlOf(this.forwarded(request, 'host'), scheme) ?? urlOf(request.headers.host, scheme);
    if (!url) return `${scheme}://${listening}`;
    url.port ||= this.forwarded(request, 'port') ?? '';
    return url.origin;
  }

  /** Whether `authority` names this server. Proxies change the scheme and port, so those do not count. */
  isOwnHost(request: IncomingMessage, authority: string): boolean {
    const name = urlOf(authority)?.hostname;
    const own = [request.headers.host, this.forwarded(request, 'host'), this.publicUrl?.host];
    return name !== undefined && own.some((host) => urlOf(host)?.hostname === name);
  }

  /** The nearest address that is not a trusted proxy. */
  clientAddressOf(request: IncomingMessage): string {
    const hops = String(request.headers['x-forwarded-for'] ?? '').split(',');
    let address = request.socket.remoteAddress ?? '';
    while (this.isProxy(address)) {
      const earlier = hops.pop()?.trim() ?? '';
      if (!isIP(earlier)) break;
      address = earlier;
    }
    return address;
  }

  private forwarded(request: IncomingMessage, what: 'host' | 'port' | 'proto'): string | undefined {
    const value = request.headers[`x-forwarded-${what}`];
    if (typeof value !== 'string' || !this.isProxy(request.socket.remoteAddress ?? '')) return undefined;
    return value.split(',')[0]?.trim();
  }

  private isProxy(address: string): boolean {
    return this.hasProxies && isIP(address) !== 0 && this.proxies.check(address, familyOf(address));
  }
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4';
}

function urlOf(authority: string | undefined, scheme = 'http'): URL | undefined {
  const text = `${scheme}://${authority}`;
  return authority && URL.canParse(text) ? new URL(text) : undefined;
}

/** Splits a full URL or a bare path. Unlike `URL`, it leaves `..` and every escape as they are. */
export function splitUrl(url: string): { authority: string | undefined; path: string; query: string } {
  const [, authority, path = '', query = ''] = /^(?:https?:\/\/([^/?]*))?([^?]*)\??(.*)$/is.exec(url) ?? [];
  return { authority, path, query };
}
