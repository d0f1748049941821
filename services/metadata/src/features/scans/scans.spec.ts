import { randomUUID } from 'node:crypto';
import { type ClaimedFolder, ExternalService, newChange, READ, ScansService } from '@davit/contracts';
import { expect, it } from 'vitest';
import { running } from '../../metadata.fixture.js';
import { ScanStatus } from '../../tree/rows.js';

const file = (name: string, size: number, id = name) => ({ name, size, id, mtime: 1, version: 'v' });
const folder = (name: string) => ({ ...file(name, 0), isFolder: true });

/** A mount whose root has been listed, with the folders `a` and `b` claimed. Listings that are sent together share a batch. */
async function scanning() {
  const { bus, database } = await running();
  const scans = bus.client(ScansService);
  const mount = { mountId: randomUUID(), path: ['m'], identity: 'x', permissions: READ, pollSeconds: 3600 };
  await bus.client(ExternalService).putMountPoint(mount);
  const claim = async () => {
    const { folders } = await scans.claimFolders({ limit: 10 });
    return Object.fromEntries(folders.map((each) => [each.backing!.path.join('/'), each]));
  };
  const list = (claimed: ClaimedFolder | undefined, ...entries: ReturnType<typeof file>[]) =>
    scans.applyListing({ change: newChange(), folder: claimed, entries, last: true });
  const nodes = async () =>
    Object.fromEntries(
      (await database.prisma.node.findMany()).map(({ name, size, scanStatus }) => [
        name,
        [Number(size), scanStatus],
      ]),
    );
  await scans.requestScan({});
  await list((await claim())[''], folder('a'), folder('b'));
  const { a, b } = await claim();
  return { scans, database, claim, list, nodes, a, b };
}

it('sums sizes and completes folders from the bottom up, when listings share a batch', async () => {
  const { scans, claim, list, nodes, a, b } = await scanning();
  const { Complete, NotFound, Shallow } = ScanStatus;
  await Promise.all([list(a, file('f', 1), file('g', 2)), list(b, folder('c'), file('h', 4))]);
  expect(await nodes()).toMatchObject({
    '': [7, Shallow],
    a: [3, Complete],
    b: [4, Shallow],
    c: [0, NotFound],
  });
  await list((await claim())['b/c'], file('i', 8));
  expect(await nodes()).toMatchObject({ '': [15, Complete], b: [12, Complete], c: [8, Complete] });
  expect(await scans.getScanProgress({})).toMatchObject({ pending: 0, folders: 4, entries: 7, changes: 7 });
});

it('adds nothing twice when two scanners list one folder in the same batch', async () => {
  const { list, nodes, a } = await scanning();
  const entries = [file('f', 1), file('g', 2)].map((entry) => ({ ...entry, id: undefined as never }));
  await Promise.all([list(a, ...entries), list(a, ...entries)]);
  expect(await nodes()).toMatchObject({ '': [3, ScanStatus.Shallow], a: [3, ScanStatus.Complete] });
});

it('keeps one node for a file that moved between two listings of a batch, and looks at its old folder again', async () => {
  const { database, claim, list, nodes, a, b } = await scanning();
  await Promise.all([list(a, file('old', 5, 'same')), list(b, file('new', 5, 'same'))]);
  expect(await database.prisma.node.findMany({ where: { backendId: 'same' } })).toMatchObject([
    { name: 'new' },
  ]);
  expect((await nodes())['']![0]).toBe(5);
  expect(Object.keys(await claim())).toEqual(['a']);
});
