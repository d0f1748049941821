import type { Bus, RunningService } from '@davit/bus';
import { waitFor } from '@davit/jobs';
import { Logger } from '@davit/telemetry';
import { Module } from '@nestjs/common';
import { upgrade } from './migrations/upgrade.js';
import type { UpdaterParts } from './parts.js';
import { startRoutines } from './routines.js';
import { UpdaterController } from './updater.controller.js';
import { Updater } from './updater.js';

export { backUpTo, backUpToFile } from './backups/backups.js';
export { recover } from './backups/recover.js';
export { restore } from './backups/restore.js';
export { planUpgrade, upgrade } from './migrations/upgrade.js';
export type { UpdaterParts } from './parts.js';
export { Updater } from './updater.js';

@Module({ controllers: [UpdaterController] })
class UpdaterModule {}

/**
 * Upgrades before it needs the bus. Only the embedded server makes backups unasked. While `isPaused`, it leaves
 * the database alone, so that a backup or a dump finds it as the operator left it.
 */
export async function startUpdater(
  parts: UpdaterParts,
  bus: () => Promise<Bus>,
  embedded: boolean,
  isPaused: () => boolean = () => false,
): Promise<RunningService> {
  const { settings, log } = parts;
  await waitFor(
    'the upgrade',
    log,
    async () => isPaused() || upgrade(parts, { backup: settings.upgradeBackup === 'on' }),
  );
  const updater = new Updater(parts);
  const service = await (
    await bus()
  ).serve({
    module: UpdaterModule,
    providers: [
      { provide: Updater, useValue: updater },
      { provide: Logger, useValue: log },
    ],
  });
  const jobs = startRoutines(
    parts,
    updater,
    embedded && settings.backups === 'on' ? settings.backupInterval : 0,
    isPaused,
  );
  return { stop: () => Promise.all(jobs.map((job) => job.stop())).then(() => service.stop()) };
}
