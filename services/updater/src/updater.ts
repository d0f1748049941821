import { type ApiRun, type ApiUpdater, formatSize, type NewRun } from '@davit/api';
import { RELEASE } from '@davit/config';
import { schemaVersion, SET_MAINTENANCE } from '@davit/database';
import { DavitError } from '@davit/errors';
import { validate as isUuid } from 'uuid';
import { backUpToStore, listBackups } from './backups/backups.js';
import { fsck } from './fsck/fsck.js';
import { claimedInstance, requireDatabase, standingOf, type UpdaterParts } from './parts.js';
import { describeRun, latestRun, type Observer, Run, RUN_KINDS } from './runs.js';

/** All that the updater does on request. It needs no other service. */
export class Updater {
  newerRelease: string | undefined;

  constructor(private readonly parts: UpdaterParts) {}

  async state(): Promise<ApiUpdater> {
    const { database, blobs } = this.parts;
    const [standing, backups] = await Promise.all([
      standingOf(this.parts),
      blobs()
        .then(listBackups)
        .catch(() => undefined),
    ]);
    const facts = { version: RELEASE.version, newerRelease: this.newerRelease, backups };
    if (standing.state === 'lost' || standing.state === 'restoring')
      return { ...facts, schema: 0, maintenance: true, problem: standing.problem, runs: [] };
    const runs = await Promise.all(RUN_KINDS.map((kind) => latestRun(database, kind)));
    return {
      ...facts,
      schema: await schemaVersion(database),
      maintenance: (await claimedInstance(database))?.maintenance ?? false,
      runs: runs.flatMap((row) => (row ? describeRun(row) : [])),
    };
  }

  async setMaintenance(on: boolean): Promise<void> {
    await this.parts.database.run(SET_MAINTENANCE, on);
  }

  /** Resolves once it is on record. `ended` is absent if a run with this id has begun before. */
  async start(
    { kind, ...options }: NewRun,
    observer: Observer = {},
    id?: string,
  ): Promise<{ ended?: Promise<ApiRun> }> {
    await requireDatabase(this.parts);
    const run = await Run.begin(this.parts, kind, observer, {}, id);
    return {
      ended: run?.perform(() => (kind === 'fsck' ? fsck(this.parts, run, options) : this.backUp(run))),
    };
  }

  async run(id: string): Promise<ApiRun> {
    const row = isUuid(id) && (await this.parts.database.prisma.run.findUnique({ where: { id } }));
    if (!row) throw new DavitError('not-found', 'There is no such run.');
    return describeRun(row);
  }

  private async backUp(run: Run): Promise<void> {
    run.state.backup = await backUpToStore(this.parts);
    await run.say(`Wrote ${run.state.backup.name} (${formatSize(run.state.backup.size)}).`);
  }
}
