type Part = Html | string | number | false | undefined | readonly Part[];

/** Markup. Only `html` makes it, so text cannot pass for it. */
export class Html {
  constructor(readonly markup: string) {}
}

/** Escapes everything that is put in, but for other markup. `false` and `undefined` give nothing. */
export function html(strings: TemplateStringsArray, ...parts: Part[]): Html {
  return new Html(strings.reduce((markup, text, index) => markup + render(parts[index - 1]) + text));
}

function render(part: Part): string {
  if (part === false || part === undefined) return '';
  if (part instanceof Html) return part.markup;
  if (typeof part === 'object') return part.map(render).join('');
  return String(part).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
