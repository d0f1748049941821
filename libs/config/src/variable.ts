import { existsSync } from 'node:fs';
import { readTextFile } from '@davit/files';
import type { z } from 'zod';
import { documentation } from './schema.js';
import type { Environment } from './settings-error.js';

/** Without the spaces and line ends around it, and without the quotes that `docker --env-file` leaves in. */
export function bare(text: string): string {
  return text
    .trim()
    .replace(/^(["'])(.*)\1$/s, '$2')
    .trim();
}

/**
 * The text of one setting. Spaces and quotes can be part of a password or of a folder's name, so a text that
 * is valid with them stays as it is, and `settingsWarnings` points them out. Only a secret's file makes it throw.
 */
export function readVariable(environment: Environment, name: string, type: z.ZodType): string | undefined {
  const text = documentation.get(type)?.secret ? readSecret(environment, name) : environment[name]?.trim();
  if (!text) return undefined;
  return type.safeParse(text).success ? text : bare(text) || undefined;
}

/** Where the value of a setting came from, as the subject of a sentence. */
export function sourceOf(environment: Environment, name: string, type: z.ZodType | undefined): string {
  const path = type && documentation.get(type)?.secret && secretPath(environment, name);
  return path ? `${name}_FILE: the value in ${path}` : name;
}

function secretPath(environment: Environment, name: string): string {
  const given = environment[`${name}_FILE`] ?? '';
  return existsSync(given) ? given : bare(given);
}

function readSecret(environment: Environment, name: string): string | undefined {
  // A line `NAME=` in a file with Windows line ends gives a lone carriage return.
  const direct = environment[name] === '\r' ? undefined : environment[name];
  const path = secretPath(environment, name);
  if (!path) return direct;
  if (direct) throw new Error(`${name} is set as well; keep one of the two`);

  const [value, another] = readTextFile(path)
    .split(/[\r\n]/)
    .filter((line) => line.trim());
  if (value === undefined) throw new Error(`${path} is empty`);
  if (another !== undefined) throw new Error(`${path} has more than one line`);
  return value;
}
