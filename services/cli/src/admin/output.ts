import type { Command } from 'commander';

export interface JsonOption {
  readonly json?: boolean;
}

/** A command that can answer in JSON. */
export function subcommand(parent: Command, usage: string, description: string): Command {
  return parent.command(usage).description(description).option('--json', 'print the result as JSON');
}

export function report({ json }: JsonOption, result: unknown, forPeople: string): void {
  console.log(json ? JSON.stringify(result, null, 2) : printable(forPeople));
}

/** On standard error, so that the result stays fit for a script. */
export function warn(text: string): void {
  console.error(`davit: warning: ${printable(text)}`);
}

/** Users' text must not be able to steer the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, '\ufffd');
}

export function table(rows: readonly (readonly (string | number)[])[]): string {
  const widths: number[] = [];
  for (const row of rows)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, String(cell).length)));
  return rows
    .map((row) =>
      row
        .map((cell, column) => String(cell).padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** One line that is rewritten in place, on a terminal only. */
export function showProgress(text: string): void {
  const { stderr } = process;
  if (stderr.isTTY) stderr.write(`\r\x1b[K${printable(text).slice(0, (stderr.columns || 80) - 1)}`);
}
