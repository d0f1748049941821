import type { Command, Option } from 'commander';

/** An option that takes several values, and the places of the words that follow its first one. */
interface List {
  readonly option: Option;
  readonly further: number[];
}

/**
 * An option that takes several values would also take the command's own arguments, as in
 * `user add --group staff ann`. Where the command would then lack some, this gives them back.
 */
export function freeArguments(program: Command, words: readonly string[]): string[] {
  const [first = '', ...rest] = words;
  const below = program.commands.find((each) => [each.name(), ...each.aliases()].includes(first));
  if (below) return [first, ...freeArguments(below, rest)];

  const { lists, operands } = scan(program, words);
  const lacking = program.registeredArguments.filter(({ required }) => required).length - operands;
  const freed = lacking > 0 ? choose(lists, words, lacking) : [];
  const result = [...words];
  for (const { option, further } of lists.filter((list) => list.further.some((at) => freed.includes(at)))) {
    // A value that is joined to its option with "=" ends the list.
    const last = Math.min(...further.filter((at) => freed.includes(at))) - 1;
    result[last] = `${option.long}=${words[last]}`;
    if (!further.includes(last)) result[last - 1] = DROPPED;
  }
  return result.filter((word) => word !== DROPPED);
}

/** No argument of a process can hold this. */
const DROPPED = '\0';

function scan(command: Command, words: readonly string[]): { lists: List[]; operands: number } {
  const lists: List[] = [];
  let operands = 0;
  let open: List | undefined;
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? '';
    if (word === '--') return { lists, operands: operands + words.length - at - 1 };
    if (/^-./.test(word)) {
      const option = command.options.find(({ long, short }) => word === long || word === short);
      if (option?.required) at++;
      open = option?.variadic ? { option, further: [] } : undefined;
      if (open) lists.push(open);
    } else if (open) open.further.push(at);
    else operands++;
  }
  return { lists, operands };
}

/** The places of the words that are arguments. None if that cannot be told for certain. */
function choose(lists: readonly List[], words: readonly string[], lacking: number): number[] {
  const takesPairs = ({ option }: List): boolean => option.flags.includes('=');
  const notPairs = lists.filter(takesPairs).flatMap(({ further }) => {
    const from = further.findIndex((at) => !words[at]?.includes('='));
    return from < 0 ? [] : further.slice(from);
  });
  const wanted = lacking - notPairs.length;
  if (wanted <= 0) return notPairs;
  const others = lists.filter((list) => !takesPairs(list) && list.further.length > 0);
  const spare = others.flatMap(({ further }) => further);
  return others.length === 1 || spare.length === wanted ? [...notPairs, ...spare.slice(-wanted)] : [];
}
