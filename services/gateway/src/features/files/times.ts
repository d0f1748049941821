/** Unix seconds. Absent where the client stated none. */
export interface Times {
  readonly mtime?: number;
  readonly created?: number;
}

/** The end of the year 9999, the last time that an HTTP date can hold. */
export const LATEST_TIME = 253_402_300_799;

/** Whole Unix seconds, or undefined for nonsense. A time that sync clients cannot take becomes now. */
export function usableTime(seconds: number | undefined): number | undefined {
  if (seconds === undefined || !(seconds <= LATEST_TIME)) return undefined;
  return Math.floor(seconds >= 1 ? seconds : Date.now() / 1000);
}
