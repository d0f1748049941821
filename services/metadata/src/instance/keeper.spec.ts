import { InProcessBus } from '@davit/bus';
import { eraOf, newChange } from '@davit/contracts';
import { type Database, recoverInPlace } from '@davit/database';
import { expect, it, onTestFinished } from 'vitest';
import { emptyDatabase, emptyStore, log, running } from '../metadata.fixture.js';
import { readInstance } from './instance.js';
import { Keeper } from './keeper.js';

async function kept() {
  const [database, blobs] = [await emptyDatabase(), await emptyStore()];
  const replica = async () => {
    const keeper = new Keeper({ database, blobs, log, bus: new InProcessBus(log) });
    onTestFinished(() => keeper.stop());
    await keeper.look();
    return keeper;
  };
  return { database, keeper: await replica(), replica };
}

/** The tables are then in new files, as after a dump has been loaded. */
const move = (database: Database) => database.script('VACUUM FULL instance');
const UNCHANGED = { state: 'serving', dataFingerprint: '' };
const RECOVERED = { state: 'serving', dataFingerprint: expect.stringMatching(/./) };

it('starts afresh once if the only thing lost is the latest commit of one replica', async () => {
  const { database, keeper, replica } = await kept();
  const other = await replica();
  other.witness.acknowledge(eraOf(await readInstance(database)), newChange().id);
  await move(database);
  await expect(keeper.look()).rejects.toThrow('other replicas have yet to check it');
  const standing = await other.look();
  expect(standing).toMatchObject(RECOVERED);
  expect([await keeper.look(), await other.look()]).toEqual([standing, standing]);
});

it('waits for no replica that has stopped in good order', async () => {
  const { database, keeper, replica } = await kept();
  await (await replica()).witness.leave();
  await move(database);
  expect(await keeper.look()).toMatchObject(UNCHANGED);
});

it('notices a counter that has gone back on the same server', async () => {
  const { database, keeper } = await kept();
  await database.script('UPDATE ticks SET count = count - 1');
  expect(await keeper.look()).toMatchObject(RECOVERED);
});

it('does not serve from a dump that is still being loaded', async () => {
  const { database, keeper } = await kept();
  await database.script(
    'ALTER TABLE nodes DROP CONSTRAINT nodes_parent_id_fkey, DROP CONSTRAINT nodes_content_id_fkey',
  );
  expect(await keeper.look()).toMatchObject({ state: 'lost', problem: expect.stringContaining('dump') });
});

it('neither reads for a caller from before a recovery, nor writes with what it knew then', async () => {
  const { database, client, caller, put } = await running();
  await put('/f');
  const before = { ...caller, era: eraOf(await readInstance(database)) };
  await client.lookup({ caller: before, path: ['f'] });
  await recoverInPlace(database, { because: '', ticks: 0 });
  const after = { ...caller, era: eraOf(await readInstance(database)) };
  await client.lookup({ caller: after, path: ['f'] });
  await Promise.all(
    [client.lookup({ caller: before, path: ['f'] }), put('/g')].map((call) =>
      expect(call).rejects.toThrow('being checked or restored'),
    ),
  );
});
