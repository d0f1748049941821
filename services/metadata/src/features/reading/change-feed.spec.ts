import { BrowseService } from '@davit/contracts';
import { expect, it } from 'vitest';
import { running } from '../../metadata.fixture.js';

it.each([
  ['its changes have been dropped', 'DELETE FROM journal'],
  ['its first change has been dropped', 'DELETE FROM journal WHERE sequence = 2'],
  ['the data has been restored', `UPDATE instance SET data_fingerprint = 'restored'`],
])('expires a cursor when %s', async (_, damage) => {
  const { bus, database, caller, put } = await running();
  await put('/first');
  const since = (cursor: string) => bus.client(BrowseService).listChanges({ caller, cursor, limit: 10 });
  const { cursor = '' } = await since('');
  await put('/a');
  await put('/b');
  expect((await since(cursor)).changes).toHaveLength(2);
  await database.script(damage);
  await expect(since(cursor)).rejects.toMatchObject({ reason: 'cursor-expired' });
  expect((await since((await since('')).cursor ?? '')).changes).toEqual([]);
});
