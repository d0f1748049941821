import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import {
  type ApiBackend,
  type ApiClient,
  type ApiMount,
  ApiProblem,
  backendSchema,
  importedSchema,
  mountCheckSchema,
  mountSchema,
  type NewMount,
  oauthSchema,
  withQuery,
} from '@davit/api';
import { decodeText, fileProblem, readTextFile } from '@davit/files';
import { type Command, Option } from 'commander';
import { connect } from '../admin/connection.js';
import { wholeNumber } from '../admin/numbers.js';
import { type JsonOption, printable, report, subcommand, table } from '../admin/output.js';
import { askSecret } from '../admin/prompts.js';
import { requireWorking, warnOfBroken, warnOfRivals, warnOfUnknownOwner } from './mount-checks.js';
import { parseMountJson, toMountJson } from './mount-json.js';
import { obtainToken } from './oauth.js';

interface Settable
  extends
    JsonOption,
    Pick<
      NewMount,
      'auth' | 'priority' | 'readOnly' | 'encrypted' | 'shareable' | 'hide' | 'recycleFolder' | 'pollSeconds'
    > {
  readonly option?: string[];
  readonly optionFile?: string[];
  readonly user?: string;
  readonly group?: string;
  readonly personal?: boolean;
  readonly verify?: boolean;
}

export function addMountCommands(program: Command): void {
  const mount = program.command('mount').description('manage external storage');

  subcommand(mount, 'backends', 'list the kinds of storage and their options').action(
    async (options: JsonOption) => {
      const backends = await backendsOf(connect());
      const names = (list: ApiBackend['options']): string =>
        list
          .map(({ name, optional, type }) => (optional || type === 'boolean' ? `[${name}]` : name))
          .join(' ');
      const rows = backends.map(({ name, options: own, auth }) => [
        name,
        names(own),
        auth.map(({ scheme, options: more }) => `${scheme} ${names(more)}`.trim()).join(' | '),
      ]);
      report(options, backends, table([['BACKEND', 'OPTIONS', 'AUTH'], ...rows]));
    },
  );

  subcommand(mount, 'list', 'list mounts').action(async (options: JsonOption) => {
    const mounts = await mountsOf(connect());
    report(options, mounts, mountTable(mounts));
  });

  withOptions(
    subcommand(mount, 'add <mount-point> <backend>', 'mount a storage for everyone, a group or a user'),
  )
    .addOption(new Option('--user <id>', 'only for this user').conflicts('group'))
    .option('--group <id>', 'only for this group')
    .option('--personal', "with --user: as the user's own, which they can change")
    .option('--auth <scheme>', 'see "davit mount backends"')
    .option(
      '--priority <number>',
      'of several at one mount point, the highest wins',
      wholeNumber(-999_999_999, 999_999_999),
    )
    .option('--read-only', 'refuse every change')
    .option('--encrypted', 'seal the files that are written there')
    .option('--shareable', 'let users share what is in it')
    .option('--hide <patterns...>', 'names to leave out; * and ? are wildcards')
    .option('--recycle-folder <name>', 'move deleted things to this folder on the backend')
    .option(
      '--poll-seconds <number>',
      'how often to look for outside changes',
      wholeNumber(1, 30 * 86_400, 'seconds'),
    )
    .option('--no-verify', 'add it without trying it, for a storage that will only be there later')
    .action(add);

  subcommand(mount, 'verify [id]', 'connect to one mount, or to all; fails if one does not work')
    .option('--user <id>', 'the user to fill in for $user')
    .action(async (id: string | undefined, options: JsonOption & { user?: string }) => {
      const api = connect();
      const results = [];
      for (const { id: each, mountPoint, _links } of id ? [await findMount(api, id)] : await mountsOf(api)) {
        const { works, problem } = await api.get(
          withQuery(_links.check, { user: options.user }),
          mountCheckSchema,
        );
        results.push({ id: each, mountPoint, works, problem });
      }
      report(
        options,
        results,
        table(results.map(({ mountPoint, problem }) => [mountPoint, problem ?? 'works'])),
      );
      if (results.some(({ works }) => !works)) process.exitCode = 1;
    });

  const simple = (
    usage: string,
    description: string,
    done: string,
    act: (api: ApiClient, found: ApiMount) => Promise<unknown>,
  ): void => {
    subcommand(mount, usage, description).action(async (id: string, options: JsonOption) => {
      const api = connect();
      const found = await findMount(api, id);
      await act(api, found);
      report(options, found, `${found.mountPoint} ${done}.`);
    });
  };
  simple('remove <id>', 'unmount; nothing is deleted on the backend', 'is unmounted', (api, { _links }) =>
    api.delete(_links.self),
  );
  simple('offline <id>', 'answer 503 inside it', 'is offline', (api, { _links }) =>
    api.send('PUT', _links.self, mountSchema, { offline: true }),
  );
  simple('online <id>', 'end that', 'is online', (api, { _links }) =>
    api.send('PUT', _links.self, mountSchema, { offline: false }),
  );
  simple(
    'confirm <id>',
    'accept that its root is empty; clients then delete their copies',
    'may be empty',
    (api, { _links }) => api.post(_links.confirmations),
  );

  subcommand(mount, 'import <files...>', "read ownCloud's mount.json; it can be repeated")
    .option('--user <id>', "the file is this user's personal one")
    .option('--no-verify', 'do not try the mounts afterwards')
    .action(importFiles);

  subcommand(mount, 'export', 'print the mounts as mount.json, without their secrets')
    .option('--user <id>', "this user's personal mounts")
    .action(async ({ user }: { user?: string }) => {
      const api = connect();
      const chosen = ({ scope, _links }: ApiMount): boolean =>
        user
          ? scope === 'personal' && _links.owner?.name?.toLowerCase() === user.toLowerCase()
          : scope !== 'personal';
      report({ json: true }, toMountJson((await mountsOf(api)).filter(chosen), await backendsOf(api)), '');
    });

  withOptions(
    subcommand(
      mount,
      'authorize <backend>',
      'obtain the OAuth 2 token for Dropbox or Google Drive, and print it',
    ),
  )
    .option('--port <number>', 'of the redirect URI http://localhost:PORT/', wholeNumber(0, 65535), 53682)
    .action(async (name: string, settable: Settable & { port: number }) => {
      const api = connect();
      const backend = await findBackend(api, name);
      const endpoints = await api.send('POST', backend._links.oauth, oauthSchema, {
        options: await readOptions(settable, backend.options),
      });
      console.log(JSON.stringify(await obtainToken(endpoints, settable.port)));
    });
}

function withOptions(command: Command): Command {
  return command
    .option(
      '-o, --option <name=value...>',
      "the backend's options. A secret that is left out is asked for, or read from standard input",
    )
    .option('--option-file <name=path...>', 'an option whose value is in a file');
}

async function readOptions(
  { option = [], optionFile = [] }: Settable,
  described: ApiBackend['options'],
): Promise<Record<string, string>> {
  const split = (text: string): [string, string] => {
    if (!text.includes('=')) throw new Error('An option is given as NAME=VALUE.');
    return [text.slice(0, text.indexOf('=')), text.slice(text.indexOf('=') + 1)];
  };
  const files = optionFile
    .map(split)
    .map(([name, path]): [string, string] => [name, readTextFile(path).replace(/[\r\n]+$/, '')]);
  const options = Object.fromEntries([...option.map(split), ...files]);
  for (const { name, label } of described.filter(
    ({ name, type, optional }) => type === 'password' && !optional && !(name in options),
  )) {
    options[name] = process.stdin.isTTY
      ? await askSecret(`${label}:`)
      : decodeText(await buffer(process.stdin)).replace(/[\r\n]+$/, '');
  }
  return options;
}

async function add(mountPoint: string, name: string, settable: Settable): Promise<void> {
  const api = connect();
  const {
    user,
    group,
    personal,
    priority,
    readOnly,
    encrypted,
    shareable,
    hide,
    recycleFolder,
    pollSeconds,
    option = [],
    optionFile = [],
  } = settable;
  if (personal && user === undefined) throw new Error('--personal needs --user.');
  const backend = await findBackend(api, name);
  const isGiven = (wanted: { name: string }): boolean =>
    [...option, ...optionFile].some((text) => text.startsWith(`${wanted.name}=`));
  const auth =
    settable.auth ??
    (backend.auth.find(({ options }) => options.length > 0 && options.every(isGiven)) ?? backend.auth[0])
      ?.scheme;
  const options = await readOptions(settable, [
    ...backend.options,
    ...(backend.auth.find(({ scheme }) => scheme === auth)?.options ?? []),
  ]);
  const scope = group !== undefined ? 'group' : user === undefined ? 'all' : personal ? 'personal' : 'user';
  const fields = {
    scope,
    mountPoint,
    backend: backend.name,
    auth,
    options,
    priority,
    readOnly,
    encrypted,
    shareable,
    hide,
    recycleFolder,
    pollSeconds,
  } as const;
  const mount = await withOwner(api, fields, group ?? user ?? '');
  if (settable.verify) await requireWorking(api, backend._links.mountChecks, mount);
  if (scope === 'user' || scope === 'group') await warnOfUnknownOwner(api, scope, group ?? user ?? '');
  const others = await mountsOf(api);
  const created = await api.send('POST', await api.link('mounts'), mountSchema, mount);
  warnOfRivals(created, others);
  report(settable, created, mountTable([created]));
}

async function importFiles(
  paths: string[],
  options: JsonOption & { user?: string; verify: boolean },
): Promise<void> {
  const files = paths.map((path) => {
    try {
      const { mounts, notes } = parseMountJson(readFileSync(path), options.user);
      return {
        notes: notes.map((note) => `${path}, ${note}`),
        mounts: mounts.map((each) => ({ ...each, field: `${path}, ${each.field}` })),
      };
    } catch (cause) {
      // eslint-disable-next-line preserve-caught-error -- As a cause, the same reason would be printed again as a code.
      throw new Error(`Nothing was imported from ${path}.`, { cause: fileProblem(cause, path) });
    }
  });
  const [api, found] = [connect(), files.flatMap((file) => file.mounts)];
  const mounts = await Promise.all(found.map(({ mount, owner }) => withOwner(api, mount, owner)));
  const imported = await api
    .send('POST', await api.link('mountImports'), importedSchema, { mounts })
    .catch((error: unknown) => {
      if (!(error instanceof ApiProblem && error.code === 'fields')) throw error;
      throw new Error(
        `Nothing was imported.\n${error.message.replace(/^\d+/gm, (index) => found[Number(index)]?.field ?? index)}`,
      );
    });
  for (const note of [...files.flatMap(({ notes }) => notes), ...imported.notes])
    console.error(printable(note));
  if (options.verify) await warnOfBroken(api, imported._embedded.mounts);
  report(options, imported._embedded.mounts, mountTable(imported._embedded.mounts));
}

async function withOwner(api: ApiClient, mount: NewMount, owner: string): Promise<NewMount> {
  return mount.scope === 'all'
    ? mount
    : { ...mount, _links: { owner: await api.link(mount.scope === 'group' ? 'group' : 'user', owner) } };
}

async function backendsOf(api: ApiClient): Promise<ApiBackend[]> {
  return api.all(await api.link('backends'), 'backends', backendSchema);
}

async function mountsOf(api: ApiClient): Promise<ApiMount[]> {
  return api.all(await api.link('mounts'), 'mounts', mountSchema);
}

async function findBackend(api: ApiClient, text: string): Promise<ApiBackend> {
  const backends = await backendsOf(api);
  const found = backends.find(({ name, classes }) =>
    [name, ...classes].some((each) => each.toLowerCase() === text.toLowerCase()),
  );
  if (!found) throw new Error(`The backend must be one of: ${backends.map(({ name }) => name).join(', ')}.`);
  return found;
}

/** By its id, or by its mount point if only one has that. */
async function findMount(api: ApiClient, text: string): Promise<ApiMount> {
  const [found, another] = (await mountsOf(api)).filter(
    ({ id, mountPoint }) => id === text || mountPoint === text || mountPoint === `/${text}`,
  );
  if (!found || another)
    throw new Error(
      `${found ? 'Several mounts have' : 'No mount has'} this id or mount point. See "davit mount list".`,
    );
  return found;
}

function mountTable(mounts: readonly ApiMount[]): string {
  const rows = mounts.map(({ id, mountPoint, backend, scope, offline, problem, _links }) => [
    id,
    mountPoint,
    backend,
    `${scope} ${_links.owner?.name ?? ''}`,
    offline ? 'offline' : (problem ?? 'online'),
  ]);
  return table([['ID', 'MOUNT POINT', 'BACKEND', 'FOR', 'STATE'], ...rows]);
}
