import { once } from 'node:events';
import type { ApiRun } from '@davit/api';
import { type Database, ownSchemaVersion, schemaVersion } from '@davit/database';
import { PeriodicJob } from '@davit/jobs';
import { gauge } from '@davit/telemetry';
import { STEPS, upgrade } from './migrations/upgrade.js';
import { claimedInstance, standingOf, type UpdaterParts } from './parts.js';
import { describeRun, latestRun } from './runs.js';
import type { Updater } from './updater.js';

const OBSERVE_MS = 15_000;
const CHECK_RELEASES_MS = 6 * 3_600_000;
const LOOK_AT_BACKUPS_MS = 600_000;

/** The updater's background work. `backupInterval` is zero where something else asks for backups. */
export function startRoutines(
  parts: UpdaterParts,
  updater: Updater,
  backupInterval: number,
  isPaused: () => boolean,
): PeriodicJob[] {
  const { settings, database, log } = parts;
  const jobs = [
    observe(parts, updater, isPaused),
    // What is put in the place of a lost database may be from an earlier release.
    new PeriodicJob('upgrade', OBSERVE_MS, log, async () => {
      if (isPaused() || (await schemaVersion(database)) >= ownSchemaVersion()) return;
      const standing = await standingOf(parts);
      if (standing.state === 'starting' && (await schemaVersion(database)) > 0)
        await upgrade(parts, { backup: settings.upgradeBackup === 'on' });
    }),
  ];
  if (settings.updateUrl)
    jobs.push(
      new PeriodicJob('check-releases', CHECK_RELEASES_MS, log, async () => {
        const { fetchManifest, isNewer } = await import('@davit/releases');
        const manifest = await fetchManifest(settings);
        updater.newerRelease = isNewer(manifest) ? manifest.version : undefined;
      }),
    );
  if (backupInterval > 0)
    jobs.push(
      new PeriodicJob('back-up', Math.min(backupInterval, LOOK_AT_BACKUPS_MS), log, async (stopping) => {
        if (
          isPaused() ||
          Date.now() - (await lastBackupTime(database)) < backupInterval ||
          !(await claimedInstance(database))
        )
          return;
        // A backup that is cut off leaves nothing behind, so a stop need not wait for it.
        await Promise.race([
          (await updater.start({ kind: 'backup' })).ended,
          stopping.aborted || once(stopping, 'abort'),
        ]);
      }),
    );
  return jobs;
}

/** Before the first backup, when the database was made. */
async function lastBackupTime({ prisma }: Database): Promise<number> {
  const run = await prisma.run.findFirst({
    where: { kind: 'backup', problem: '', endedAt: { not: null } },
    orderBy: { id: 'desc' },
  });
  return (
    run?.startedAt ?? (await prisma.migration.findFirstOrThrow({ orderBy: { version: 'asc' } })).appliedAt
  ).getTime();
}

function observe({ database, log }: UpdaterParts, updater: Updater, isPaused: () => boolean): PeriodicJob {
  let seen:
    | { schema: number; maintenance: boolean; backupTime: number; upgrade?: ApiRun; check?: ApiRun }
    | undefined;
  const fact = (
    name: string,
    description: string,
    read: (facts: NonNullable<typeof seen>) => number | boolean,
  ): void => gauge(name, description, (report) => seen && report(Number(read(seen))));
  fact('schema_version', 'The version of the database schema.', ({ schema }) => schema);
  fact('maintenance', 'Whether clients are paused.', ({ maintenance }) => maintenance);
  fact(
    'newer_release',
    'Whether the update server has a newer release.',
    () => updater.newerRelease !== undefined,
  );
  fact(
    'backup_age_seconds',
    'Since the last backup, or since the database was made.',
    ({ backupTime }) => (Date.now() - backupTime) / 1000,
  );
  fact('fsck_damage', 'Damage that the latest check has left.', ({ check }) => check?.damage ?? 0);
  fact(
    'upgrade_failed',
    'Whether the latest upgrade failed or was cut off.',
    ({ upgrade }) => upgrade?.problem !== undefined,
  );
  gauge('upgrade_step_done', 'The steps that the latest upgrade has taken.', (report) =>
    STEPS.forEach((step) => report(Number(seen?.upgrade?.done?.includes(step) ?? 0), { step })),
  );
  return new PeriodicJob('observe-updater', OBSERVE_MS, log, async () => {
    if (isPaused()) return;
    const [upgrade, check] = (
      await Promise.all(['upgrade', 'fsck'].map((kind) => latestRun(database, kind)))
    ).map((row) => (row ? describeRun(row) : undefined));
    const maintenance = (await claimedInstance(database))?.maintenance ?? false;
    seen = {
      schema: await schemaVersion(database),
      maintenance,
      backupTime: await lastBackupTime(database),
      upgrade,
      check,
    };
  });
}
