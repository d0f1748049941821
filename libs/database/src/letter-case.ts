/** The arguments of SQL's `translate` that give some letters one case. */
export type Folding = [from: string, to: string];

/** No later plane has letters with case. */
const END_OF_LETTERS = 0x20000;
let forms: Map<string, string[]> | undefined;

/**
 * A character in each of its cases, such as σ, Σ and ς, the plain lower case first. Look-alikes of ASCII letters,
 * such as ı and ſ, stay apart: the search index could otherwise not be asked for an i or an s.
 */
export function casesOf(character: string): readonly string[] {
  return (forms ??= findForms()).get(character) ?? [character];
}

function findForms(): Map<string, string[]> {
  const found = new Map<string, string[]>();
  const single = (text: string): string | undefined => (/^.$/u.test(text) ? text : undefined);
  for (let code = 0; code < END_OF_LETTERS; code++) {
    const letter = String.fromCodePoint(code);
    if (!/\p{Changes_When_Casemapped}/u.test(letter)) continue;
    const lower = single((single(letter.toUpperCase()) ?? letter).toLowerCase()) ?? letter;
    if (lower === letter || (code > 0x7f && lower <= '\x7f')) continue;
    const family = found.get(lower) ?? [lower];
    family.push(letter);
    found.set(lower, family).set(letter, family);
  }
  return found;
}

/** With this, `foldedSql` makes the letters of `text` equal to themselves in any case. */
export function foldingFor(text: string): Folding {
  let [from, to] = ['', ''];
  for (const [lower = '', ...others] of new Set(Array.from(text, casesOf))) {
    from += others.join('');
    to += lower.repeat(others.length);
  }
  return [from, to];
}

/**
 * The arguments are SQL, and the last two stand for a `Folding`. `lower` alone follows the database's locale: in C it
 * knows only ASCII, and in Turkish an I is not an i. It comes last, for what a locale knows beyond `casesOf`.
 */
export function foldedSql(text: string, from: string, to: string): string {
  return `lower(translate(${text}, ${from}, ${to}) COLLATE "default")`;
}
