import { DavitError } from '@davit/errors';
import { usableTime } from '../../features/files/times.js';

export function parseUnixTime(text: string): number | undefined {
  return /^-?\d+(\.\d+)?$/.test(text) ? usableTime(Number(text)) : undefined;
}

/** `source` names where the text came from, for the refusal. */
export function readUnixTime(text: string | undefined, source: string): number | undefined {
  if (text === undefined) return undefined;
  const seconds = parseUnixTime(text);
  if (seconds !== undefined) return seconds;
  throw new DavitError('invalid-input', `${source} must be a time in Unix seconds, before the year 10000.`);
}
