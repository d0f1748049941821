import { DavitError } from '@davit/errors';
import type { RedisOptions, SentinelAddress } from 'ioredis';

const SENTINEL_PORT = 26379;

type SentinelOptions = Pick<
  RedisOptions,
  'name' | 'sentinels' | 'enableTLSForSentinelMode' | 'sentinelTLS' | 'tls'
>;

/**
 * With `?sentinels=HOST:PORT,…`, the URL's host is the name under which those Sentinels know the primary. Returns the
 * URL without that list. ioredis reads the rest itself, `sentinelUsername` and `sentinelPassword` included.
 */
export function splitSentinels(text: string): { url: string; sentinel: SentinelOptions } {
  const url = new URL(text);
  if (!url.searchParams.has('sentinels')) return { url: text, sentinel: {} };
  const sentinels = url.searchParams
    .getAll('sentinels')
    .flatMap((list) => list.split(','))
    .map(sentinelAddress);
  if (url.hostname === '') throw invalid("the host must be the primary's name");
  url.searchParams.delete('sentinels');
  const tls = url.protocol === 'rediss:' && { enableTLSForSentinelMode: true, tls: {}, sentinelTLS: {} };
  return { url: url.href, sentinel: { name: decodeURIComponent(url.hostname), sentinels, ...tls } };
}

function sentinelAddress(text: string): Pick<SentinelAddress, 'host' | 'port'> {
  const [, name, ipv6, port = SENTINEL_PORT] =
    /^(?:([\w.-]+)|\[([\da-f:.]+)\])(?::(\d+))?$/i.exec(text.trim()) ?? [];
  const host = name ?? ipv6;
  if (host === undefined || Number(port) < 1 || Number(port) > 65_535)
    throw invalid('"sentinels" must be a list such as a:26379,b:26379');
  return { host, port: Number(port) };
}

function invalid(problem: string): DavitError {
  return new DavitError('invalid-input', `In a DAVIT_REDIS_URL for Sentinel, ${problem}.`);
}
