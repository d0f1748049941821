import { expect, it } from 'vitest';
import { digest, entryAt, expectRefusal, sha1, statusOf } from '../dav/dav.fixture.js';
import { newUser } from '../davit.fixture.js';
import { Tus } from './uploads.fixture.js';

it('starts with the first bytes on one gateway and resumes on the other', async () => {
  const user = await newUser();
  const metadata = { checksum: `SHA1 ${digest('sha1', 'abcdef')}`, mtime: '5000' };
  const tus = await Tus.start(user, '/f', 6, { body: 'ab', metadata });
  expect((await tus.send('HEAD')).headers).toMatchObject({ 'upload-offset': '2', 'upload-length': '6' });
  expectRefusal(await tus.patch(3, 'def'), 409, /offset 2/);
  expectRefusal(await tus.patch(2, 'cdefg'), 400, /Upload-Length/);
  const { headers } = await tus.patch(2, 'cdef');
  expect(await entryAt(user.dav, '/f')).toMatchObject({
    etag: headers.etag,
    mtime: 5000,
    checksums: sha1('abcdef'),
  });
  expect((await user.dav.get('/f')).text).toBe('abcdef');
});

it('gives Upload-Metadata back as it was sent, before and after the last byte', async () => {
  const headers = { 'upload-metadata': 'is_confidential, filename Zg==,bytes /wD+' };
  const tus = await Tus.start(await newUser(), 'f', 2, { body: 'a', headers });
  expect((await tus.send('HEAD')).headers).toMatchObject(headers);
  await tus.patch(1, 'b');
  expect((await tus.send('HEAD')).headers).toMatchObject({ ...headers, 'upload-offset': '2' });
});

it('refuses more Upload-Metadata than it keeps', async () => {
  const metadata = { note: 'x'.repeat(10_000) };
  expectRefusal(await Tus.create(await newUser(), 'f', 1, { metadata }), 400, /at most 12288 bytes/);
});

it.each(['', 'small'])('finishes %j in the request that creates it', async (body) => {
  const user = await newUser();
  const { headers } = await Tus.create(user, 'f', body.length, { body });
  expect(await user.dav.get('/f')).toMatchObject({ text: body, headers: { etag: headers.etag } });
});

it('keeps the old file when the checksum is wrong', async () => {
  const user = await newUser();
  await user.dav.put('/f', 'old');
  const tus = await Tus.start(user, 'f', 3, { metadata: { checksum: `SHA1 ${digest('sha1', 'other')}` } });
  expectRefusal(await tus.patch(0, 'new'), 400, /checksum/);
  expect((await user.dav.get('/f')).text).toBe('old');
});

it('does not overwrite a file that changed while the upload was under way', async () => {
  const user = await newUser();
  const { headers } = await user.dav.put('/f', 'old');
  const tus = await Tus.start(user, 'f', 3, { headers: { 'if-match': headers.etag } });
  await user.dav.put('/f', 'theirs');
  expect(await statusOf(tus.patch(0, 'new'))).toBe(412);
  expect((await user.dav.get('/f')).text).toBe('theirs');
});

it('belongs to its user alone, who can end it', async () => {
  const tus = await Tus.start(await newUser(), 'f', 3);
  expect(await statusOf(new Tus(await newUser(), tus.path).patch(0, 'abc'))).toBe(404);
  expect([await statusOf(tus.send('DELETE')), await statusOf(tus.send('HEAD'))]).toEqual([204, 404]);
});

it('refuses a name that climbs', async () => {
  expectRefusal(await Tus.create(await newUser(), '../f', 1), 400, /"\.\."/);
});
