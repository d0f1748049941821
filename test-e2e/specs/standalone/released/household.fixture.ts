import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect } from 'vitest';
import { type Access, type Account, accountOn, DavClient, writeLocal } from '../../../src/index.js';
import { allPages, api } from '../../api/api.fixture.js';
import { entryAt, lock, patched, properties, sha1 } from '../../dav/dav.fixture.js';
import { ocs } from '../../ocs/ocs.fixture.js';
import { picture } from '../../sharing/pictures.fixture.js';
import { Tus } from '../../uploads/uploads.fixture.js';
import { addMount, answered, finishChunks, linkTo, scan, uploadChunks } from './requests.fixture.js';

const SHARES = 'apps/files_sharing/api/v1/shares';
const LINK_PASSWORD = 'open sesame';

/** Longer than a segment of the cipher. */
export const PLAIN = 'stored in the open '.repeat(10_000);
export const SEALED = 'stored under a key '.repeat(10_000);

export type Household = Awaited<ReturnType<typeof moveIn>>;

async function share(by: Account, form: Record<string, string>) {
  const { status, message, data } = await ocs(by.http, 'POST', SHARES, form);
  expect(status, message).toBe(200);
  return data;
}

async function signIn(anonymous: DavClient, { id, password }: Account) {
  const cookiesOf = (...replies: (typeof page)[]) =>
    replies
      .flatMap(({ headers }) => headers['set-cookie'] ?? [])
      .map((line) => line.split(';')[0])
      .join('; ');
  const page = await answered(200, anonymous.get('/login'));
  const token = /name="form-token" value="([^"]+)"/.exec(page.text)![1]!;
  const body = new URLSearchParams({ 'form-token': token, user: id, password }).toString();
  return cookiesOf(await anonymous.request('POST', '/login', { headers: { cookie: cookiesOf(page) }, body }));
}

/** Files of each kind in a new folder, of which one has a version and one is in the trash. */
async function addFiles(user: Account, folder: string, text: string) {
  const { dav } = user;
  await answered(201, dav.mkcol(folder));
  await answered(201, dav.put(`${folder}/Grüße & 100%.txt`, text, { 'x-oc-mtime': 1_600_000_000 }));
  await answered(201, dav.copy(`${folder}/Grüße & 100%.txt`, `${folder}/copy`));
  await answered(201, dav.put(`${folder}/empty`, ''));
  await answered(201, finishChunks(user, await uploadChunks(user, [text, 'end']), `${folder}/chunked`));
  await answered(201, dav.put(`${folder}/edited`, 'first'));
  await answered(204, dav.put(`${folder}/edited`, 'second'));
  await answered(201, dav.mkcol(`${folder}/deleted`));
  await answered(201, dav.put(`${folder}/deleted/f`, 'in the trash'));
  await answered(204, dav.delete(`${folder}/deleted`));
}

/** Has the server store one of everything. `encrypt` restarts it with encryption on. */
export async function moveIn(access: Access, mounted: string, encrypt: () => Promise<void>) {
  const { admin, anonymous, newUser } = access;
  const [ann, bob, remote, disabled] = [
    await newUser({ quota: 1e9 }),
    await newUser(),
    await newUser(),
    await newUser(),
  ];
  await answered(200, api(admin.http, 'PUT', linkTo(ann), { displayName: 'Änn', email: 'ann@example.org' }));
  await answered(200, api(admin.http, 'PUT', linkTo(disabled), { enabled: false }));
  const members = [ann, bob].map(linkTo);
  await answered(201, api(admin.http, 'POST', '/groups', { id: 'staff', _links: { members } }));

  await addFiles(ann, '/plain', PLAIN);
  await encrypt();
  await addFiles(ann, '/sealed', SEALED);
  await answered(201, ann.dav.put('/picture.jpg', await picture(400, 200)));
  await patched(ann.dav, '/plain/copy', '<x:colour>red</x:colour><oc:favorite>1</oc:favorite>');
  const { held } = await answered(200, lock(ann.dav, '/sealed/copy', { timeout: 'Second-3600' }));
  const chunks = await uploadChunks(ann, ['begun ']);
  const tus = await Tus.start(ann, 'resumed', 6);
  await answered(204, tus.patch(0, 'abc'));

  await share(ann, { path: '/plain', shareType: '0', shareWith: bob.id, permissions: '1' });
  await share(ann, { path: '/sealed', shareType: '1', shareWith: 'staff' });
  await share(ann, { path: '/picture.jpg', shareType: '1', shareWith: 'staff' });
  await answered(201, bob.dav.move('/plain', '/renamed'));
  await answered(204, bob.dav.delete('/picture.jpg'));
  const { token } = await share(ann, { path: '/sealed', shareType: '3', password: LINK_PASSWORD });

  await writeLocal(join(mounted, 'outside'), 'from outside');
  await addMount(admin, ann, {
    mountPoint: '/local',
    backend: 'local',
    options: { datadir: mounted },
    encrypted: true,
  });
  await answered(201, ann.dav.put('/local/f', SEALED));
  // A local mount has no password. This one has, and leads to another user of the same server.
  await answered(201, remote.dav.put('/f', 'behind a password'));
  const options = { host: anonymous.base, user: remote.id, password: remote.password };
  await addMount(admin, ann, { mountPoint: '/remote', backend: 'owncloud', options });
  await scan(admin, ann);

  const appPassword = await answered(
    201,
    api(ann.http, 'POST', `/users/${ann.id}/app-passwords`, { name: 'phone' }),
  );
  const publicLink = (password: string) =>
    new DavClient(`${anonymous.base}/public.php/dav/files/${token}`, { id: 'anyone', password });
  return {
    ...{ admin, anonymous, ann, bob, remote, disabled, held, chunks, tus },
    phone: accountOn(
      { urls: [anonymous.base, anonymous.base] },
      { id: ann.id, password: appPassword.json.password },
    ),
    session: await signIn(anonymous, ann),
    visitor: publicLink(LINK_PASSWORD),
    stranger: publicLink(randomBytes(8).toString('hex')),
  };
}

/** Each file and folder as a client sees it, with the checksum of the bytes that it gets. */
async function treeOf(
  dav: DavClient,
  folder = '',
): Promise<Record<string, { etag: string; isFolder: boolean }>> {
  const { self, children } = await dav.list(`${folder}/`);
  const tree = { [`${folder}/`]: self };
  for (const child of children) {
    const path = `${folder}/${child.name}`;
    if (child.isFolder) Object.assign(tree, await treeOf(dav, path));
    else
      Object.assign(tree, { [path]: { ...child, bytes: sha1((await answered(200, dav.get(path))).body) } });
  }
  return tree;
}

/** All that can be read of the household without changing it. */
export async function inventoryOf({ admin, ann, bob, visitor }: Household) {
  const area = (name: string) => new DavClient(`${ann.http.base}/remote.php/dav/${name}/${ann.id}`, ann);
  const versionsOf = async (path: string) =>
    treeOf(area('versions'), `/versions/${(await entryAt(ann.dav, path)).fileId}`);
  const { fileId } = await entryAt(ann.dav, '/picture.jpg');
  const appPasswords = await allPages(ann.http, `/users/${ann.id}/app-passwords`, 'appPasswords');
  return {
    trees: {
      owner: await treeOf(ann.dav),
      recipient: await treeOf(bob.dav),
      visitor: await treeOf(visitor),
      trash: await treeOf(area('trashbin'), '/trash'),
      versions: { ...(await versionsOf('/plain/edited')), ...(await versionsOf('/sealed/edited')) },
    },
    records: {
      users: await allPages(admin.http, '/users', 'users'),
      groups: await allPages(admin.http, '/groups', 'groups'),
      mounts: (await allPages(admin.http, '/mounts', 'mounts')).map(({ mountPoint, options, _links }) => ({
        mountPoint,
        options,
        _links,
      })),
      appPasswords: appPasswords.map(({ name, _links }) => ({ name, _links })),
      shares: (await ocs(ann.http, 'GET', SHARES)).data,
      trash: await allPages(ann.http, '/trash', 'entries'),
      properties: await properties(ann.dav, '/plain/copy', ['x:colour', 'oc:favorite']),
      preview: sha1((await answered(200, ann.http.get(`/api/v1/files/${fileId}/preview`))).body),
    },
  };
}
