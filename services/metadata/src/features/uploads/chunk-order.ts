/** Orders names with runs of digits compared as numbers of any length, so that `2` comes before `10`. */
export function inJoiningOrder<T extends { readonly name: string }>(chunks: readonly T[]): T[] {
  const keyed = chunks.map((chunk) => ({
    chunk,
    key: `${chunk.name.replace(/\d+/g, sortable)}\0${chunk.name}`,
  }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ chunk }) => chunk);
}

/** With its length in front, a number sorts as text the way it does by value. */
function sortable(digits: string): string {
  const bare = digits.replace(/^0+/, '');
  return String(bare.length).padStart(3, '0') + bare;
}
