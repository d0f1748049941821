import {
  type ApiRun,
  type ApiUpdater,
  type BackupInfo,
  backupSchema,
  formatSize,
  type Link,
  linkedRunSchema,
  linkSchema,
  maintenanceSchema,
  type NewRun,
  rootSchema,
  updaterSchema,
} from '@davit/api';
import { parseSwitch, SWITCH_SPELLINGS } from '@davit/config';
import { type Command, InvalidArgumentError } from 'commander';
import { type JsonOption, report, showProgress, subcommand, table } from '../admin/output.js';
import { follow } from '../admin/progress.js';
import { readSettings } from '../admin/settings.js';
import { foreignStoreProblem } from '../serve/data-folder.js';
import { directly, observerFor, reachableApi } from './directly.js';
import { inputAt, type Output, outputAt } from './streams.js';

const GOES_ON = 'A running server goes on by itself. Clients will upload their newer files again.';

export function addUpdaterCommands(program: Command): void {
  subcommand(program, 'upgrade', 'bring the database to the schema of this release; needs no running server')
    .option('--dry-run', 'show what would be done')
    .option('--no-backup', 'do not back up first')
    .action(upgrade);

  subcommand(program, 'updater', 'show the schema, the backups, and the latest runs with their logs').action(
    async (options: JsonOption) => {
      const state = await updaterState();
      const backups =
        state.backups?.map(({ name, size }) => ['backup', `${name} (${formatSize(size)})`]) ?? [];
      const facts = [
        state.problem ? ['problem', state.problem] : ['schema', state.schema],
        ['maintenance', state.maintenance ? 'on' : 'off'],
        ['newer release', state.newerRelease ?? 'none known'],
        ...(state.backups?.length === 0 ? [['backup', 'none yet']] : backups),
      ];
      const runs = state.runs.flatMap(({ kind, finished, problem, log }) => [
        `\nLatest ${kind}: ${problem ?? (finished ? 'done' : 'running')}`,
        ...log,
      ]);
      report(options, state, [table(facts), ...runs].join('\n'));
    },
  );

  subcommand(program, 'maintenance', 'pause every client, let them go on, or show which it is')
    .argument('[state]', 'on or off', readSwitch)
    .action(async (state: boolean | undefined, options: JsonOption) => {
      const enabled = state === undefined ? (await updaterState()).maintenance : await setMaintenance(state);
      report(options, { enabled }, `Maintenance mode is ${enabled ? 'on' : 'off'}.`);
    });

  subcommand(program, 'backup', 'write a snapshot of the database into the blob store')
    .option('--output <file>', 'write it to this file, or with - to standard output')
    .action(async (options: JsonOption & { output?: string }) => {
      const output = options.output === undefined ? undefined : outputAt(options.output);
      const backup = await backUp(output);
      const size = formatSize(backup.size);
      if (output?.isStandard)
        console.error(options.json ? JSON.stringify(backup, null, 2) : `Wrote ${size} to ${backup.name}.`);
      else report(options, backup, `Wrote ${backup.name} (${size}).`);
    });

  subcommand(
    program,
    'restore [file]',
    'rebuild the database from a file, - for standard input, a backup named by "davit updater", or the newest',
  )
    .option('--force', 'replace a database that is not empty')
    .action(async (file: string | undefined, options: JsonOption & { force?: boolean }) => {
      const from = file === undefined ? undefined : (inputAt(file) ?? file);
      const backup = await directly(
        (updater, parts) =>
          updater.restore(parts, { from, force: options.force ?? false, ...observerFor(options) }),
        true,
      );
      report(options, backup, GOES_ON);
    });

  subcommand(
    program,
    'recover',
    'after the database has lost commits, have clients upload what it lacks',
  ).action(async (options: JsonOption) => {
    await directly((updater, parts) => updater.recover(parts));
    report(options, { recovered: true }, `The database has a new data fingerprint. ${GOES_ON}`);
  });

  subcommand(program, 'fsck', 'check the database and the blob store; fails if there is damage')
    .option('--deep', 'read every byte')
    .option('--repair', 'mend what can be mended without losing data')
    .action(async (options: JsonOption & { deep?: boolean; repair?: boolean }) => {
      const run = await perform({ kind: 'fsck', deep: options.deep, repair: options.repair });
      const lines =
        run.findings?.map(
          ({ kind, path, problem, repaired }) =>
            `${repaired ? 'Repaired' : 'Damage'} (${kind}) ${path}: ${problem}`,
        ) ?? [];
      if (run.strayBlobs)
        lines.push(
          `${run.strayBlobs} blobs are unreferenced, being of uploads that have not committed. The daily sweep collects them.`,
        );
      report(
        options,
        run,
        [...lines, run.damage ? `Damage was found in ${run.damage} places.` : 'No damage.'].join('\n'),
      );
      if (run.damage) process.exitCode = 1;
    });
}

function readSwitch(text: string): boolean {
  const state = parseSwitch(text);
  if (state === undefined) throw new InvalidArgumentError(`It must be ${SWITCH_SPELLINGS}.`);
  return state;
}

async function upgrade(options: JsonOption & { dryRun?: boolean; backup: boolean }): Promise<void> {
  const plan = await directly(async (updater, parts) => {
    const wanted = {
      backup: options.backup && parts.settings.upgradeBackup === 'on',
      ...observerFor(options),
    };
    if (options.dryRun) return updater.planUpgrade(parts, wanted);
    const problem = foreignStoreProblem(parts.settings);
    if (problem && (await updater.planUpgrade(parts, wanted)).steps.includes('back-up'))
      throw new Error(problem);
    return updater.upgrade(parts, wanted);
  });
  const intended = `From schema ${plan.from} to ${plan.to}.\nSteps: ${plan.steps.join(', ')}\nMigrations: ${plan.migrations.join(', ') || 'none'}`;
  report(
    options,
    plan,
    options.dryRun && plan.steps.length > 0
      ? intended
      : `The schema is at version ${plan.to}, which suits this release.`,
  );
}

async function updaterState(): Promise<ApiUpdater> {
  const api = await reachableApi();
  return api
    ? api.get(await api.link('updater'), updaterSchema)
    : directly(({ Updater }, parts) => new Updater(parts).state());
}

async function setMaintenance(enabled: boolean): Promise<boolean> {
  const api = await reachableApi();
  await (api
    ? api.send('PUT', await api.link('maintenance'), maintenanceSchema, { enabled })
    : directly(({ Updater }, parts) => new Updater(parts).setMaintenance(enabled)));
  return enabled;
}

async function perform(wanted: NewRun): Promise<ApiRun & { _links?: { content?: Link | undefined } }> {
  const api = await reachableApi();
  const problem = !api && wanted.kind === 'backup' && foreignStoreProblem(readSettings());
  if (problem) throw new Error(problem);
  if (!api)
    return directly(async ({ Updater }, parts) => {
      const { ended } = await new Updater(parts).start(wanted, { progress: showProgress });
      return ended ?? Promise.reject(new Error('The run did not begin.'));
    });
  const { _links: links } = await api.get(await api.link('updater'), rootSchema);
  const { _links } = await api.send('POST', linkSchema.parse(links.runs), linkedRunSchema, wanted);
  const run = await follow(
    () => api.get(_links.self, linkedRunSchema),
    ({ progress }) => progress ?? 'Working',
  );
  if (run.problem) throw new Error(run.problem);
  return run;
}

async function backUp(output: Output | undefined): Promise<BackupInfo> {
  const api = await reachableApi();
  if (output !== undefined && !api)
    return directly((updater, parts) => updater.backUpTo(parts, output.name, output.write));
  const run = await perform({ kind: 'backup' });
  const backup = backupSchema.parse(run.backup);
  if (output === undefined || !api) return backup;
  await output.write(await api.download(linkSchema.parse(run._links?.content)));
  return { ...backup, name: output.name };
}
