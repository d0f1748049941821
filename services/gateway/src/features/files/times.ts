import { DavitError } from '@davit/errors';

/** The end of the year 9999, the last time that an HTTP date can hold. */
export const LATEST_TIME = 253_402_300_799;

/** Whole Unix seconds, or undefined for nonsense. A time that sync clients cannot take becomes now. */
export function usableTime(seconds: number | undefined): number | undefined {
  if (seconds === undefined || !(seconds <= LATEST_TIME)) return undefined;
  return Math.floor(seconds >= 1 ? seconds : Date.now() / 1000);
}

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
