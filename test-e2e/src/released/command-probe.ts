// For `node --import`, before a build's `davit` command. In place of running the command, it adds all that the
// command line may hold to the file E2E_FACTS, a fact on each line. Unlike the help, this includes what is hidden.
import { appendFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Argument, Command, Option } from 'commander';
import { z } from 'zod';

/** The listed choices. Without a list, those words of E2E_WORDS that are not refused. */
function choicesOf(input: Argument | Option): string[] {
  const isTaken = (word: string): boolean => {
    try {
      input.parseArg?.(word, input.defaultValue);
      return true;
    } catch {
      return false;
    }
  };
  return input.argChoices ?? process.env.E2E_WORDS?.split(' ').filter(isTaken) ?? [];
}

function* ofOption(command: string, option: Option): Generator<string> {
  for (const flag of [option.short, option.long]) {
    if (!flag) continue;
    const name = `${command} ${flag}`;
    if (option.required || option.optional) yield `${name} takes a value`;
    if (!option.required) yield `${name} needs no value`;
    if (!option.mandatory) yield `${name} may be left out`;
    if (option.long) yield `${name} means ${option.long}`;
    if (option.envVar) yield `${name} may come from ${option.envVar}`;
    for (const choice of choicesOf(option)) yield `${name} takes "${choice}"`;
  }
}

function* ofArguments(command: string, all: readonly Argument[]): Generator<string> {
  const least = all.filter(({ required }) => required).length;
  for (let count = least; count <= all.length; count++) yield `${command} takes ${count} arguments`;
  for (const [index, argument] of all.entries()) {
    if (argument.variadic) yield `${command} takes any number of arguments`;
    for (const choice of choicesOf(argument)) yield `${command} takes "${choice}" as argument ${index + 1}`;
  }
}

function* ofCommand(name: string, command: Command): Generator<string> {
  yield `${name} is a command`;
  for (const option of command.options) yield* ofOption(name, option);
  yield* ofArguments(name, command.registeredArguments);
  for (const inner of command.commands) {
    // Such a command is only named here for the help, and loaded when it is called.
    if (inner.options.length + inner.registeredArguments.length + inner.commands.length === 0)
      yield `${name} ${inner.name()} is loaded apart`;
    else for (const word of [inner.name(), ...inner.aliases()]) yield* ofCommand(`${name} ${word}`, inner);
  }
}

function record(this: Command): never {
  appendFileSync(z.string().parse(process.env.E2E_FACTS), [...ofCommand(this.name(), this), ''].join('\n'));
  process.exit(0);
}

// The build may have another copy of commander than this file would find.
const commander = z
  .object({ Command: z.custom<typeof Command>((value) => typeof value === 'function') })
  .parse(createRequire(z.string().parse(process.argv[1]))('commander'));
Object.assign(commander.Command.prototype, { parse: record, parseAsync: record });
