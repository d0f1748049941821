const PREFIX = /^DAVIT_/;

/** The known variable that `name` is most likely a slip for. Undefined if none is near. */
export function nearestName(name: string, known: readonly string[]): string | undefined {
  const given = name.replace(PREFIX, '');
  const ranked = known
    .map((each) => ({ each, own: each.replace(PREFIX, '') }))
    .map(({ each, own }) => ({ each, own, edits: editDistance(given, own) }))
    .sort((a, b) => a.edits - b.edits);
  const isTypo = ({ edits }: { edits: number }): boolean => edits <= Math.max(1, given.length / 4);
  // Such as DB_URL for DATABASE_URL, or ENCRYPTION_ENABLED for ENCRYPTION.
  const isShortened = ({ own }: { own: string }): boolean =>
    given.length >= 4 && own[0] === given[0] && editDistance(given, own) === own.length - given.length;
  const sharesWords = ({ own }: { own: string }): boolean =>
    `_${given}_`.includes(`_${own}_`) || `_${own}_`.includes(`_${given}_`);
  const isLike = ({ edits }: { edits: number }): boolean => edits <= given.length / 2;
  return (ranked.find(isTypo) ?? ranked.find(isShortened) ?? ranked.find(sharesWords) ?? ranked.find(isLike))
    ?.each;
}

/** How many letters must be added, dropped, replaced or swapped with a neighbour to turn one text into the other. */
function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row: number[] = [];
    rows.push(row);
    for (let j = 0; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      const replaced = at(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]);
      row.push(i === 0 || j === 0 ? i + j : Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replaced, swapped));
    }
  }
  return at(a.length, b.length);
}
