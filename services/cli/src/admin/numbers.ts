import { InvalidArgumentError } from 'commander';

/** One thousand in much of Europe, and one elsewhere. */
export function mayHaveThousands(text: string): boolean {
  return /^\s*-?[1-9]\d{0,2}[.,]\d{3}\s*$/.test(text);
}

/** Reads the value of a flag that counts in `unit`. */
export function amountOf(unit: string): (text: string) => number {
  return (text) => {
    if (mayHaveThousands(text))
      throw new InvalidArgumentError(
        `It is ambiguous. Write ${text.replace(/[.,]/, '')} for that many ${unit}, or a fraction with fewer decimals.`,
      );
    if (!/^\d+(\.\d+)?$/.test(text.trim()))
      throw new InvalidArgumentError(`It must be a number of ${unit}, written without the unit.`);
    return Number(text);
  };
}

export function wholeNumber(least: number, most: number, unit = ''): (text: string) => number {
  return (text) => {
    if (/^-?\d+$/.test(text.trim()) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(
      `It must be a whole number${unit && ` of ${unit}`} from ${least} to ${most}.`,
    );
  };
}
