import { DavitError } from '@davit/errors';

/** A number from an address, where anything else names nothing. */
export function numberIn(text: string): number {
  if (!/^\d{1,16}$/.test(text) || !Number.isSafeInteger(Number(text)))
    throw new DavitError('not-found', 'There is nothing at this address.');
  return Number(text);
}
