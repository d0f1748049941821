import type { Filter } from '@davit/contracts';
import { casesOf, type Sql, statement } from '@davit/database';

const UNFOLDED = statement<[letters: string[], forms: string[]], { letter: string }>(
  'unfolded-letters',
  `SELECT letter FROM unnest($1::text[], $2::text[]) AS given (letter, form)
   GROUP BY letter HAVING count(DISTINCT lower(form)) > 1`,
);

/** The letters in the filter's names whose cases the database's `lower` does not make equal. */
export async function unfoldedLetters(sql: Sql, filter: Filter | undefined): Promise<Set<string>> {
  const pairs = [...new Set(patternsIn(filter).join(''))].flatMap((letter) =>
    casesOf(letter).map((form) => ({ letter, form })),
  );
  if (pairs.length === 0) return new Set();
  const rows = await sql.all(
    UNFOLDED,
    pairs.map(({ letter }) => letter),
    pairs.map(({ form }) => form),
  );
  return new Set(rows.map(({ letter }) => letter));
}

/** A pattern for LIKE that takes any character in the place of these letters. */
export function withoutLetters(pattern: string, letters: ReadonlySet<string>): string {
  return pattern.replace(/\\?(.)/gsu, (whole, character: string) => (letters.has(character) ? '_' : whole));
}

function patternsIn(filter: Filter | undefined): string[] {
  const test = filter?.test;
  if (test?.case === 'all' || test?.case === 'any') return test.value.filters.flatMap(patternsIn);
  if (test?.case === 'not') return patternsIn(test.value);
  return test?.case === 'name' ? [test.value] : [];
}
