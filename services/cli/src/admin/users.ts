import { type ApiUser, formatSize, parseQuota, userSchema, withQuery } from '@davit/api';
import type { Command } from 'commander';
import { addAppPasswordCommands } from './app-passwords.js';
import { connect } from './connection.js';
import { type JsonOption, report, subcommand, table, warn } from './output.js';
import { confirm, readPassword } from './prompts.js';

const LEAST_LIKELY_BYTES = 1_000_000;

interface Profile extends JsonOption {
  readonly name?: string;
  readonly email?: string;
  readonly quota?: string;
}

export function addUserCommands(program: Command): void {
  const user = program.command('user').description('manage users and their app passwords');

  subcommand(user, 'list [search]', 'list users').action(
    async (search: string | undefined, options: JsonOption) => {
      const api = connect();
      const users = await api.all(
        withQuery(await api.link('users'), { search, limit: '1000' }),
        'users',
        userSchema,
      );
      report(options, users, userTable(users));
    },
  );

  subcommand(user, 'show <id>', 'show a user and the storage they use').action(
    async (id: string, options: JsonOption) => {
      const api = connect();
      const found = await api.get(await api.link('user', id), userSchema);
      report(options, found, `${userTable([found])}\n\n${formatSize(found.usedBytes ?? 0)} used`);
    },
  );

  withProfile(
    subcommand(user, 'add <id>', 'create a user; the password comes from a prompt or standard input'),
  )
    .alias('create')
    .option('--group <ids...>', 'groups to join; "admin" makes an administrator')
    .action(async (id: string, options: Profile & { group?: string[] }) => {
      const api = connect();
      const groups = await Promise.all((options.group ?? []).map((group) => api.link('group', group)));
      const [users, profile] = [await api.link('users'), profileOf(options)];
      const created = await api.send('POST', users, userSchema, {
        id,
        ...profile,
        password: await readPassword(),
        _links: { groups },
      });
      report(options, created, `Created ${created.id}.${quotaOf(created, options)}`);
    });

  withProfile(subcommand(user, 'edit <id>', 'change the name, address or quota')).action(
    (id: string, options: Profile) => change(id, options, 'Changed', () => profileOf(options)),
  );

  subcommand(
    user,
    'password <id>',
    'set a password, also a lost one of "admin", from a prompt or standard input',
  )
    .alias('reset-password')
    .action((id: string, options: JsonOption) =>
      change(id, options, 'Set the password of', async () => ({ password: await readPassword() })),
    );

  subcommand(user, 'enable <id>', 'let a user sign in again').action((id: string, options: JsonOption) =>
    change(id, options, 'Enabled', () => ({ enabled: true })),
  );
  subcommand(user, 'disable <id>', 'refuse a user, and keep their files').action(
    (id: string, options: JsonOption) => change(id, options, 'Disabled', () => ({ enabled: false })),
  );

  subcommand(user, 'remove <id>', 'delete a user and all their files')
    .alias('delete')
    .option('--yes', 'do not ask')
    .action(async (id: string, options: JsonOption & { yes?: boolean }) => {
      const api = connect();
      const found = await api.get(await api.link('user', id), userSchema);
      await confirm(
        `This deletes ${found.id} and their ${formatSize(found.usedBytes ?? 0)} of files.`,
        options,
      );
      await api.delete(found._links.self);
      report(options, found, `Deleted ${found.id}.`);
    });

  addAppPasswordCommands(user);
}

export function userTable(users: readonly ApiUser[]): string {
  const rows = users.map(({ id, displayName, email, enabled, quota, _links }) => [
    id,
    displayName,
    email,
    enabled ? 'yes' : 'no',
    quota === null ? 'none' : formatSize(quota),
    _links.groups.map(({ name }) => name).join(', '),
  ]);
  return table([['ID', 'NAME', 'EMAIL', 'ENABLED', 'QUOTA', 'GROUPS'], ...rows]);
}

function withProfile(command: Command): Command {
  return command
    .option('--name <text>', 'display name')
    .option('--email <address>', 'email address')
    .option('--quota <size>', 'such as 10GB, or "none"; a number without a unit is bytes');
}

function profileOf({ name, email, quota }: Profile): object {
  return { displayName: name, email, quota: quota === undefined ? undefined : readQuota(quota) };
}

/** Scripts pass plain bytes, and people mean gigabytes. So a bare number is taken, but not in silence. */
function readQuota(text: string): number | null {
  const bytes = parseQuota(text) ?? null;
  const number = text.trim();
  if (bytes === 0) warn('A quota of 0 bytes lets the user store nothing. For no limit, give --quota none.');
  else if (bytes !== null && /^[\d.]+$/.test(number))
    warn(
      `--quota ${number} has no unit, so it means ${bytes} bytes. ` +
        (bytes < LEAST_LIKELY_BYTES
          ? `If you meant more, give a unit, such as ${number}MB or ${number}GB.`
          : `Write ${bytes}B to say so.`),
    );
  return bytes;
}

/** What the server has stored, if the command set it. */
function quotaOf({ quota }: ApiUser, options: Profile): string {
  if (options.quota === undefined) return '';
  return quota === null ? ' There is no quota.' : ` The quota is ${formatSize(quota)}.`;
}

async function change(
  id: string,
  options: Profile,
  done: string,
  fields: () => object | Promise<object>,
): Promise<void> {
  const api = connect();
  const changed = await api.send('PUT', await api.link('user', id), userSchema, await fields());
  report(options, changed, `${done} ${changed.id}.${quotaOf(changed, options)}`);
}
