import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { explain } from '@davit/errors';
import { readTextFile } from '@davit/files';
import type { Address } from '@davit/sync';
import type { Command } from 'commander';
import { type JsonOption, warn } from '../admin/output.js';
import { askSecret, readPassword } from '../admin/prompts.js';
import type { LogFlags } from './sync-log.js';

const FILES = ['davit-sync.cfg', 'nextcloud.cfg', 'owncloud.cfg'];
/** For one run only, and never by habit. */
const ONLY_AS_FLAGS = ['allowdeletes', 'restoredeleted', 'confdir'];
const COMMENT = /\s+[#;].*/;

export interface LoginFlags {
  readonly user?: string;
  readonly password?: string;
  readonly netrc?: boolean;
  readonly nonInteractive?: boolean;
}

export interface SyncFlags extends JsonOption, LogFlags, LoginFlags {
  readonly trust?: boolean;
  readonly httpproxy?: string;
  readonly exclude?: string[];
  readonly unsyncedfolders?: string;
  readonly path?: string;
  readonly uplimit?: number | 'auto';
  readonly downlimit?: number;
  readonly confdir?: string;
  readonly remotePollInterval: number;
  readonly dryRun?: boolean;
  readonly watch?: boolean;
  readonly changeFeed: boolean;
  readonly allowDeletes?: boolean;
  readonly restoreDeleted?: boolean;
}

/** The flags, and for each that was not given its value in the INI file. Keys are the flags' names, in any section and letter case. */
export function withConfiguration(command: Command): SyncFlags {
  const flags = command.opts<SyncFlags & Record<string, unknown>>();
  const { confdir } = flags;
  if (confdir === undefined) return flags;
  const name = FILES.find((each) => existsSync(join(confdir, each)));
  if (!name) throw new Error(`There is no ${FILES[0]} in ${confdir}.`);
  const fold = (text: string): string => text.toLowerCase().replace(/[-_\s]/g, '');
  let section = '';
  for (const [index, line] of readTextFile(join(confdir, name))
    .split(/\r\n|\r|\n/)
    .entries()) {
    section = fold(/^\s*\[(.*)\]/.exec(line)?.[1] ?? section);
    // The user in a desktop client's [Proxy] is not the one for the server.
    if (/^\s*([;#[]|$)/.test(line) || (section === 'proxy' && name !== FILES[0])) continue;
    const problem = (what: string): Error => new Error(`${join(confdir, name)}, line ${index + 1}: ${what}`);
    const [, key = '', quote, written = ''] = /^([^=]+)=\s*(["']?)(.*?)\2\s*$/.exec(line) ?? [];
    const option = command.options.find(
      (each) => fold(each.attributeName()) === fold(key) && !ONLY_AS_FLAGS.includes(fold(key)),
    );
    // The desktop clients' files hold much else.
    if (!option && name === FILES[0])
      throw problem(key === '' ? 'a line must be NAME=VALUE.' : `"${key.trim()}" is not a setting.`);
    if (!option || command.getOptionValueSource(option.attributeName()) === 'cli') continue;
    const isPath = /<(file|dir)>/.test(option.flags);
    // A name, a path or a password can hold what looks like a comment. A number or a switch cannot.
    const isText = option.required && (isPath || !option.parseArg);
    const text = isText ? written : written.replace(COMMENT, '');
    if (isText && !quote && COMMENT.test(text))
      warn(
        problem(
          'the "#" or ";" and what follows it are part of the value. Give a comment a line of its own, or put the value in quotes.',
        ).message,
      );
    if (!option.required && !/^(true|false|yes|no|on|off|1|0)$/i.test(text))
      throw problem('it must be true or false.');
    const value = isPath && text !== '-' ? resolve(confdir, text) : text;
    try {
      flags[option.attributeName()] = option.required
        ? (option.parseArg?.(value, flags[option.attributeName()]) ?? value)
        : /^(true|yes|on|1)$/i.test(text);
    } catch (error) {
      throw problem(explain(error));
    }
  }
  return flags;
}

/** Flags come first, then the URL, then netrc, then a prompt. */
export async function loginFor(
  address: Address,
  flags: LoginFlags,
): Promise<{ user: string; password: string }> {
  let [user, password] = [flags.user ?? address.user, flags.password ?? address.password];
  const stored = flags.netrc
    ? fromNetrc(
        readTextFile(process.env.NETRC ?? join(homedir(), '.netrc')),
        new URL(address.url).hostname,
        user,
      )
    : undefined;
  [user, password] = [user ?? stored?.get('login'), password ?? stored?.get('password')];
  if (user !== undefined && password !== undefined) return { user, password };
  if (flags.nonInteractive || (user === undefined && !process.stdin.isTTY))
    throw new Error('The user or the password is missing. Give --user and --password, -n, or --confdir.');
  if (user === undefined) {
    const terminal = (await import('node:readline/promises')).createInterface(process.stdin, process.stderr);
    user = await terminal.question('User: ').finally(() => terminal.close());
  }
  return {
    user,
    password:
      password ?? (process.stdin.isTTY ? await askSecret(`Password of ${user}:`) : await readPassword()),
  };
}

function fromNetrc(text: string, host: string, user: string | undefined): Map<string, string> | undefined {
  const plain = text
    .replace(/\r\n?/g, '\n')
    .replace(/^\s*macdef\b.*?(\n\n|$(?!\n))/gms, '')
    .replace(/^\s*#.*/gm, '');
  const words = Array.from(
    plain.matchAll(/"((?:\\.|[^"\\])*)"|\S+/g),
    ([word, quoted]) => quoted?.replace(/\\(.)/g, '$1') ?? word,
  );
  const entries: Map<string, string>[] = [];
  for (let word; (word = words.shift()?.toLowerCase()) !== undefined;) {
    if (word === 'machine' || word === 'default') entries.push(new Map());
    if (word !== 'default') entries.at(-1)?.set(word, words.shift() ?? '');
  }
  return entries.find(
    (entry) =>
      (entry.get('machine') ?? host).toLowerCase() === host &&
      (user === undefined || (entry.get('login') ?? user) === user),
  );
}
