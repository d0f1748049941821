import { DavitError } from '@davit/errors';

/** Whether the database can be served from. */
export type Standing =
  | { readonly state: 'serving'; readonly id: string; readonly dataFingerprint: string }
  | { readonly state: 'starting' | 'restoring' | 'lost'; readonly problem: string };

/** Matches no database. */
export const NO_ERA = 'none';

/** An era lasts from one restore or recovery to the next. Nothing that was learnt in one may be used in another. */
export function eraOf({ id, dataFingerprint }: { id: string; dataFingerprint: string }): string {
  return `${id}.${dataFingerprint}`;
}

/** Released services do not say their era, and neither does a service's own work. */
export function checkEra(found: string | null, claimed = ''): void {
  if (found === null || (claimed !== '' && claimed !== found)) throw outOfEra();
}

export function outOfEra(): DavitError {
  return new DavitError('unavailable', 'The database is being checked or restored. Try again shortly.');
}
