import { chainOf } from '../../tree/place.js';
import { isUnscanned, type NodeRow, ScanStatus } from '../../tree/rows.js';
import type { Gathering, Transaction } from '../../writing/transaction.js';
import { COUNT_SCANNED, WITH_INCOMPLETE_CHILD } from './listing.sql.js';
import { DEQUEUE, ENQUEUE } from './queue.sql.js';

/** What the listings of one batch do to the queue, the counters and the folders' statuses. */
export class ScanProgress implements Gathering {
  private readonly toEnter = { deep: new Array<number>(), shallow: new Array<number>() };
  /** By folder, how often it had been asked for when it was claimed. */
  private readonly finished = new Map<number, number>();
  private entries = 0;
  private changes = 0;

  constructor(private readonly transaction: Transaction) {}

  enqueue(folderIds: readonly number[], deep: boolean): void {
    this.toEnter[deep ? 'deep' : 'shallow'].push(...folderIds);
  }

  count(entries: number, changes: number): void {
    this.entries += entries;
    this.changes += changes;
  }

  listed(folderId: number, requests: number): void {
    this.finished.set(folderId, requests);
  }

  async write(): Promise<void> {
    const { transaction, toEnter, finished } = this;
    // Queueing comes first, so that a folder which was asked for again stays.
    if (toEnter.deep.length > 0) await transaction.write(ENQUEUE, toEnter.deep, true);
    if (toEnter.shallow.length > 0) await transaction.write(ENQUEUE, toEnter.shallow, false);
    await transaction.write(
      COUNT_SCANNED,
      transaction.storage.storageId,
      finished.size,
      this.entries,
      this.changes,
    );
    if (finished.size === 0) return;
    await transaction.write(DEQUEUE, [...finished.keys()], [...finished.values()]);
    await this.updateStatuses();
  }

  /** A folder is complete when all its subfolders are, so this goes up level by level. */
  private async updateStatuses(): Promise<void> {
    const { transaction } = this;
    const chains: (readonly NodeRow[])[] = [];
    for (const id of this.finished.keys()) {
      const place = await transaction.placeOfId(id);
      if (place) chains.push(chainOf(place));
    }
    const news = new Set(chains.map((chain) => chain.at(-1)));
    for (let depth = Math.max(...chains.map(({ length }) => length)) - 1; depth >= 0; depth--) {
      const due = chains.flatMap((chain) => {
        const [folder, child] = chain.slice(depth);
        return folder && !isUnscanned(folder) && news.has(child ?? folder) ? folder : [];
      });
      for (const folder of await this.recheck([...new Set(due)])) news.add(folder);
    }
  }

  /** Returns the folders whose status has changed. */
  private async recheck(folders: readonly NodeRow[]): Promise<NodeRow[]> {
    if (folders.length === 0) return [];
    const { transaction } = this;
    const ids = folders.map(({ id }) => id);
    await transaction.flushNodes();
    const rows = await transaction.sql.all(WITH_INCOMPLETE_CHILD, transaction.storage.storageId, ids);
    const incomplete = new Set(rows.map(({ id }) => id));
    const statusOf = ({ id }: NodeRow): ScanStatus =>
      incomplete.has(id) ? ScanStatus.Shallow : ScanStatus.Complete;
    const changed = folders.filter((folder) => folder.scanStatus !== statusOf(folder));
    for (const folder of changed) transaction.update(folder, { scanStatus: statusOf(folder) });
    return changed;
  }
}
