import { z } from 'zod';
import { parseSwitch } from './values.js';

const MS_PER_UNIT = new Map([
  ['ms', 1],
  ['s', 1000],
  ['m', 60_000],
  ['min', 60_000],
  ['h', 3_600_000],
  ['d', 86_400_000],
]);

/** Nobody gives more than ten years in months, so a larger number before `m` can only be minutes. */
const MOST_MONTHS = 120;

/** Milliseconds, or else what is wrong. */
function parse(text: string, isUsuallyDays: boolean): number | string {
  const [, digits, unit = ''] = /^([1-9]\d{0,7})\s*([a-z]*)$/i.exec(text) ?? [];
  const [count, factor] = [Number(digits), MS_PER_UNIT.get(unit.toLowerCase())];
  if (unit === 'M' || (unit === 'm' && isUsuallyDays && count <= MOST_MONTHS))
    return `is ambiguous, because "${unit}" could mean minutes or months. Write ${count}min for minutes, or ${count * 30}d for months`;
  if (factor !== undefined) return count * factor;
  if (digits !== undefined && unit === '')
    return `must have a unit. Write ${count}d for days, ${count}h for hours, ${count}min for minutes or ${count}s for seconds`;
  return `must be a whole number above 0 and one unit (ms, s, min, h or d), such as ${isUsuallyDays ? '30d' : '90s'}`;
}

function lengthOfTime(read: (text: string) => number | string): z.ZodType<number, string> {
  return z.string().transform((text, context) => {
    const result = read(text);
    if (typeof result === 'number') return result;
    context.addIssue(result);
    return z.NEVER;
  });
}

/** A length of time such as `90s` or `7d`, as milliseconds. */
export const duration = lengthOfTime((text) => parse(text, false));

/** One after which something is deleted for good. It is usually days, so `6m` may well be meant as months. */
export const longDuration = lengthOfTime((text) => parse(text, true));

/** Zero for `off`, which YAML turns into `false`. */
export const retention = lengthOfTime((text) => {
  if (text === '0')
    return 'is ambiguous, because 0 could mean nothing or no limit. Write off to keep nothing, or a long time such as 36500d';
  if (parseSwitch(text) === false) return 0;
  const result = parse(text, true);
  return typeof result === 'number' ? result : `${result}. To keep nothing, write off`;
});
