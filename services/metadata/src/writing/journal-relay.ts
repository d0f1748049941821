import { setTimeout as sleep } from 'node:timers/promises';
import { create } from '@bufbuild/protobuf';
import { Bus, ETAG_PROPAGATED, FILE_CHANGED, type OutgoingEvent } from '@davit/bus';
import { EtagPropagatedSchema, FileChangedSchema } from '@davit/contracts';
import { Database } from '@davit/database';
import { PeriodicJob } from '@davit/jobs';
import { detached, gauge, Logger } from '@davit/telemetry';
import { Injectable, type OnApplicationBootstrap, type OnApplicationShutdown } from '@nestjs/common';
import {
  ENTRIES_AFTER,
  type EntryRow,
  JOURNAL_LAG,
  SAVE_CURSOR,
  TAKE_CURSOR,
  UNPUBLISHED_STORAGES,
} from './journal.sql.js';

/** Changes gather this long, so that a burst is published together. */
const GATHER_MS = 50;
/** How often to look for what a failure or a dead replica has left unpublished. */
const CATCH_UP_MS = 3000;
const PAGE = 1000;

/** Publishes the journal: at least once, and in order within each storage. */
@Injectable()
export class JournalRelay implements OnApplicationBootstrap, OnApplicationShutdown {
  private readonly due = new Set<number>();
  private publishing: Promise<void> | undefined;
  private catchUp: PeriodicJob | undefined;

  constructor(
    private readonly database: Database,
    private readonly bus: Bus,
    private readonly log: Logger,
  ) {}

  onApplicationBootstrap(): void {
    let lag = 0;
    gauge('journal_lag', 'Journal entries that have yet to be published.', (report) => report(lag));
    this.catchUp = new PeriodicJob('journal-catch-up', CATCH_UP_MS, this.log, async () => {
      ({ lag } = await this.database.one(JOURNAL_LAG));
      for (const { id } of await this.database.all(UNPUBLISHED_STORAGES, await this.stream())) this.wake(id);
    });
  }

  async onApplicationShutdown(): Promise<void> {
    const { catchUp } = this;
    this.catchUp = undefined;
    await catchUp?.stop();
    await this.publishing;
  }

  wake(storageId: number): void {
    if (!this.catchUp) return;
    this.due.add(storageId);
    this.publishing ??= detached(() => this.publishDue());
  }

  private async publishDue(): Promise<void> {
    while (this.due.size > 0) {
      await sleep(GATHER_MS);
      const storageIds = [...this.due];
      this.due.clear();
      try {
        const stream = await this.stream();
        for (const id of storageIds) if (!(await this.publishPage(id, stream))) this.wake(id);
      } catch (err) {
        this.log.warn('Events could not be published, and will be sent later', { err });
      }
    }
    this.publishing = undefined;
  }

  /** Returns whether the storage is known to be fully published. */
  private publishPage(storageId: number, stream: string): Promise<boolean> {
    return this.database.transaction(async (sql) => {
      const cursor = await sql.first(TAKE_CURSOR, storageId, stream);
      if (!cursor) return false;
      const entries = await sql.all(ENTRIES_AFTER, storageId, cursor.after, PAGE);
      await this.bus.events.publish(toEvents(storageId, cursor.ownerKey, stream, entries));
      await sql.run(SAVE_CURSOR, storageId, stream, entries.at(-1)?.sequence ?? cursor.after);
      return entries.length < PAGE;
    });
  }

  private async stream(): Promise<string> {
    return (await this.bus.events.streamIdentity()) ?? '';
  }
}

function toEvents(
  storageId: number,
  ownerKey: string,
  stream: string,
  entries: readonly EntryRow[],
): OutgoingEvent[] {
  const last = entries.at(-1);
  if (!last) return [];
  const { sequence, rootEtag } = last;
  // The stream is part of an id, so that a replay into a new stream is never taken for a repeat.
  const idOf = (topic: string, sequence: number): string => `${topic}:${storageId}:${sequence}:${stream}`;
  return [
    ...entries.map((entry) => ({
      topic: FILE_CHANGED,
      storageId,
      id: idOf(FILE_CHANGED.name, entry.sequence),
      message: create(FileChangedSchema, { ...entry, storageId }),
    })),
    {
      topic: ETAG_PROPAGATED,
      storageId,
      id: idOf(ETAG_PROPAGATED.name, sequence),
      message: create(EtagPropagatedSchema, { storageId, sequence, ownerKey, rootEtag }),
    },
  ];
}
