import { expect, it } from 'vitest';
import { running } from '../../metadata.fixture.js';

it('lists each of many pages of children once while they are being renamed', async () => {
  const { client, at } = await running();
  const names = Array.from({ length: 2500 }, (_, n) => `m${String(n).padStart(4, '0')}`);
  await Promise.all(names.map((name) => client.put(at(name))));
  let listing = true;
  const renaming = (async () => {
    for (let n = names.length - 1; listing; n--)
      await client.move({ ...at(names[n]!), destination: [`a${n}`] });
  })();
  for (let round = 0; round < 10; round++) {
    const ids = (await Array.fromAsync(client.list(at('/')))).flatMap(({ children }) =>
      children.map(({ id }) => id),
    );
    expect([ids.length, new Set(ids).size]).toEqual([2500, 2500]);
  }
  listing = false;
  await renaming;
});

it('lists a child with the same facts that a lookup gives', async () => {
  const { client, at, store } = await running();
  await client.makeFolder(at('/d'));
  await client.makeFolder({ ...at('/d/t'), mtime: 253_402_300_799 });
  const blob = { ...(await store('x')), size: 2 ** 50 };
  const checksums = `SHA1:${'a'.repeat(40)} ADLER32:0000abcd`;
  await client.put({ ...at('/d/ \\"ü😀, f'), blob, checksums, mtime: 7, created: 5 });
  await client.put(at('/d/007'));
  const children = (await Array.fromAsync(client.list(at('/d')))).flatMap((frame) => frame.children);
  expect(children.map(({ name }) => name)).toEqual([' \\"ü😀, f', '007', 't']);
  for (const child of children) expect(child).toEqual((await client.lookup(at(`/d/${child.name}`))).node);
});

it('counts what is below a folder when asked, and stops at the given number', async () => {
  const { client, at } = await running();
  for (const path of ['/d', '/d/sub']) await client.makeFolder(at(path));
  for (const path of ['/d/a', '/d/sub/b', '/d/sub/c', '/beside']) await client.put(at(path));
  const count = async (path: string, countUpTo: number) =>
    (await client.lookup({ ...at(path), countUpTo })).knownBelow;
  expect([
    await count('/d', 100),
    await count('/d', 3),
    await count('/d', 0),
    await count('/d/a', 9),
  ]).toEqual([4, 3, 0, 0]);
});
