import { randomUUID } from 'node:crypto';
import { BlobStore, MovingBlobStore } from '@davit/blob-store';
import { sealedSize } from '@davit/cipher';
import { Database, statement } from '@davit/database';
import { allOrFirstFailure, DavitError } from '@davit/errors';
import { PeriodicJob } from '@davit/jobs';
import { Logger } from '@davit/telemetry';
import { Injectable, type OnApplicationBootstrap, type OnApplicationShutdown } from '@nestjs/common';
import { NIL } from 'uuid';
import { readInstance } from '../../instance/instance.js';
import type { BlobRow } from '../../tree/tree.sql.js';

const LOOK_EVERY_MS = 1000;
const RENEW_EVERY_MS = 5000;
const PARALLEL_BLOBS = 16;

interface MoveRow {
  readonly finished: boolean;
  readonly totalBytes: number;
  readonly doneBytes: number;
  readonly failed: number;
}

const START = statement<[first: string]>(
  'start-blob-move',
  `INSERT INTO blob_move AS m (cursor, total_bytes) SELECT $1, coalesce(sum(size), 0) FROM blobs
   ON CONFLICT (singleton) DO UPDATE SET cursor = $1, total_bytes = excluded.total_bytes, done_bytes = 0, failed = 0, finished = false WHERE m.finished`,
);
const PROGRESS = statement<[], MoveRow>(
  'blob-move',
  'SELECT finished, total_bytes AS "totalBytes", done_bytes AS "doneBytes", failed FROM blob_move',
);
const LEASE = statement<[worker: string], { cursor: string; failed: number }, 'writes'>(
  'lease-blob-move',
  `UPDATE blob_move SET worker = $1, leased_until = now() + interval '15 seconds' WHERE NOT finished AND (worker = $1 OR leased_until < now()) RETURNING cursor, failed`,
);
const NEXT = statement<[after: string, limit: number], BlobRow & { referenced: boolean }>(
  'blobs-after',
  'SELECT key, size, sealed, unreferenced_since IS NULL AS referenced FROM blobs WHERE key > $1 ORDER BY key LIMIT $2',
);
const ADVANCE = statement<[worker: string, cursor: string, bytes: number, failed: number, finished: boolean]>(
  'advance-blob-move',
  'UPDATE blob_move SET cursor = $2, done_bytes = done_bytes + $3, failed = failed + $4, finished = $5 WHERE worker = $1',
);

/** Copies every blob from the previous store to the next. Its place is in the database, so any replica goes on after a crash. */
@Injectable()
export class BlobMover implements OnApplicationBootstrap, OnApplicationShutdown {
  private readonly worker = randomUUID();
  private job: PeriodicJob | undefined;

  constructor(
    private readonly database: Database,
    private readonly blobs: BlobStore,
    private readonly log: Logger,
  ) {}

  onApplicationBootstrap(): void {
    const { blobs } = this;
    if (blobs instanceof MovingBlobStore)
      this.job = new PeriodicJob('move-blobs', LOOK_EVERY_MS, this.log, (stopping) =>
        this.work(blobs, stopping),
      );
  }

  async onApplicationShutdown(): Promise<void> {
    await this.job?.stop();
  }

  async progress(start: boolean): Promise<MoveRow> {
    if (!this.job)
      throw new DavitError(
        'conflict',
        'There is nothing to move from. Restart the services with DAVIT_PREVIOUS_BLOB_STORE first.',
      );
    if (start) await this.database.run(START, NIL);
    const row = await this.database.first(PROGRESS);
    if (!row) throw new DavitError('not-found', 'No move has been started.');
    return row;
  }

  private async work(store: MovingBlobStore, stopping: AbortSignal): Promise<void> {
    const { database, worker } = this;
    const renewal = setInterval(
      () => void database.run(LEASE, worker).catch(() => undefined),
      RENEW_EVERY_MS,
    );
    try {
      for (let lease; !stopping.aborted && (lease = await database.first(LEASE, worker));) {
        const blobs = await database.all(NEXT, lease.cursor, PARALLEL_BLOBS);
        const found = await allOrFirstFailure(
          blobs.map(({ key, size, sealed }) =>
            store.bringOver(key, sealed ? sealedSize(size) : size, stopping),
          ),
        );
        const lost = blobs.filter(({ referenced }, index) => referenced && !found[index]);
        for (const { key } of lost) this.log.error('A blob is missing or damaged', { blob: key });
        if (blobs.length === 0) await store.writeMarker((await readInstance(database)).id);
        await database.run(
          ADVANCE,
          worker,
          blobs.at(-1)?.key ?? lease.cursor,
          blobs.reduce((bytes, { size }) => bytes + size, 0),
          lost.length,
          blobs.length === 0,
        );
      }
    } finally {
      clearInterval(renewal);
    }
  }
}
