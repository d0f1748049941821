import { expect, it } from 'vitest';
import { statusOf } from '../dav/dav.fixture.js';
import { anonymous, type DavClient } from '../davit.fixture.js';
import { share, users } from '../sharing/sharing.fixture.js';

/** Makes a folder that has this many nodes, itself included, by copying one half of it. */
async function grow(dav: DavClient, path: string, nodes: number): Promise<void> {
  await dav.mkcol(path);
  const half = nodes > 100 ? Math.floor((nodes - 1) / 2) : 0;
  if (half > 0) {
    await grow(dav, `${path}/a`, half);
    expect(await statusOf(dav.copy(`${path}/a`, `${path}/b`))).toBe(201);
  }
  await Promise.all(Array.from({ length: nodes - 1 - 2 * half }, (_, at) => dav.put(`${path}/${at}`, '')));
}

it('gives a zip of 50,000 entries, and none of one more', async () => {
  const [ann, bob] = await users(2);
  await grow(ann.dav, '/S', 50_000);
  // A mount point is not shown in a public link, so it does not count.
  await bob.dav.mkcol('/given');
  await share(bob, '/given', ann);
  expect(await statusOf(ann.dav.move('/given', '/S/given'))).toBe(201);
  const url = `/s/${(await share(ann, '/S')).token}/download`;
  const download = await anonymous.open('GET', url);
  download.destroy();
  expect(download.statusCode).toBe(200);

  await ann.dav.put('/S/one more', '');
  expect(await anonymous.get(url)).toMatchObject({
    status: 413,
    text: expect.stringContaining('at most 50000'),
  });
});
