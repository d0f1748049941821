import { readTicks } from '@davit/blob-store';
import { recoverInPlace, requireCurrentSchema } from '@davit/database';
import { ownStore, requireDatabase, type UpdaterParts } from '../parts.js';

/** For a database that has lost commits: it keeps all that it holds, and clients bring back the rest. */
export async function recover(parts: UpdaterParts): Promise<void> {
  await requireDatabase(parts);
  await requireCurrentSchema(parts.database);
  const ticks = await readTicks(await ownStore(parts));
  await recoverInPlace(parts.database, { because: 'An operator ran "davit recover".', ticks });
}
