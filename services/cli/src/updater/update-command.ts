import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { RELEASE } from '@davit/config';
import { type Command, Option } from 'commander';
import { type JsonOption, report, showProgress, subcommand } from '../admin/output.js';
import { describeShare } from '../admin/progress.js';
import { readSettings } from '../admin/settings.js';

interface UpdateOptions extends JsonOption {
  readonly check?: boolean;
  readonly rollback?: boolean;
  readonly upgrade: boolean;
}

export function addUpdateCommand(program: Command): void {
  subcommand(program, 'update', 'install the latest release of the update server')
    .option('--check', 'only say whether there is a newer one')
    .option('--no-upgrade', 'switch the code, and leave the database for the next start')
    .addOption(new Option('--rollback', 'go back to the code before the last update').conflicts('check'))
    .action(async (options: UpdateOptions) => {
      const { message, ...result } = await update(options).finally(() => showProgress(''));
      report(options, result, message);
    });
}

async function update(
  options: UpdateOptions,
): Promise<{ message: string; switched: boolean; newerRelease?: string }> {
  const { commandIn, fetchManifest, Installation, isNewer } = await import('@davit/releases');
  const settings = readSettings();
  const { helmRelease } = settings;
  const open = (): InstanceType<typeof Installation> => {
    if (settings.selfUpdate === 'off')
      throw new Error('The operator has turned this off with DAVIT_SELF_UPDATE.');
    return new Installation();
  };
  const upgradeWith = (root: string, ...flags: string[]): boolean =>
    spawnSync(process.execPath, [commandIn(root), 'upgrade', ...flags], { stdio: ['ignore', 2, 2] })
      .status === 0;
  const hasDatabase = settings.databaseUrl !== undefined || existsSync(join(settings.dataDir, 'postgres'));

  if (options.rollback) {
    if (helmRelease) return { switched: false, message: `Run: helm rollback ${helmRelease}` };
    const installation = open();
    const previous = await installation.previous();
    if (hasDatabase && !upgradeWith(previous, '--dry-run'))
      throw new Error('The earlier release cannot use the database, so nothing was changed.');
    await installation.switchTo(previous);
    return { switched: true, message: 'The earlier release is back. Restart the server.' };
  }

  const manifest = await fetchManifest(settings);
  const { version } = manifest;
  if (!isNewer(manifest))
    return {
      switched: false,
      message: `${RELEASE.version} is installed, and the update server has nothing newer (${version}).`,
    };
  const found = { switched: false, newerRelease: version };
  if (helmRelease)
    return {
      ...found,
      message: `Build the image of ${version}, then run: helm upgrade ${helmRelease} charts/davit --reset-then-reuse-values --set image.tag=${version}`,
    };
  if (options.check) return { ...found, message: `${version} is available.` };
  const installation = open();
  const staged = await installation.stage(manifest, (bytes) =>
    showProgress(describeShare(bytes, manifest.size)),
  );
  await installation.switchTo(staged);
  if (options.upgrade && hasDatabase && !upgradeWith(staged))
    throw new Error(
      `${version} is installed, but the upgrade failed. Run "davit upgrade" again, or "davit update --rollback".`,
    );
  return { ...found, switched: true, message: `${version} is installed. Restart the server.` };
}
