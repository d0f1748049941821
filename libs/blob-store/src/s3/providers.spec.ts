import { randomBytes, randomUUID } from 'node:crypto';
import dns from 'node:dns';
import { inspect } from 'node:util';
import { explain } from '@davit/errors';
import { needs, startGarage, type TestGarage } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { chunksOf, listed, MIB, read } from '../conformance.fixture.js';
import { backupKey, newBlobKey, type S3StoreOptions } from '../index.js';
import { forward, opened, refusal, type Reply, type Seen, served } from './s3.fixture.js';

const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable(),
    (error) => error,
  );
const oneByte = () => chunksOf(Buffer.from('x'));

describe.runIf(needs('garage'))('S3BlobStore on Garage', () => {
  let garage: TestGarage;
  let bucket: string;
  beforeAll(async () => {
    garage = await startGarage();
    bucket = await garage.createBucket();
  });
  afterAll(() => garage.stop());

  const open = (options: Partial<S3StoreOptions> = {}) =>
    opened({ ...garage, bucket, prefix: randomUUID(), ...options });

  /** A store behind a proxy, which may answer as another provider does. */
  async function behind(
    answer: (request: Seen, pass: () => Promise<Reply>) => Reply | Promise<Reply | undefined>,
    options: Partial<S3StoreOptions> = {},
  ) {
    const { url, seen } = await served((request) => answer(request, () => forward(garage.url, request)));
    return { store: await open({ url, ...options }), seen };
  }

  it('gives the status, the words and the right region when ours is wrong', async () => {
    const error = await failureOf(open({ region: 'us-east-1' }));
    expect(error.kind).toBe('unavailable');
    expect(explain(error)).toMatch(
      /400 AuthorizationHeaderMalformed: .*unexpected scope.*region is "garage"/,
    );
  });

  it('says that the secret is wrong, or that the bucket is missing and may not be created', async () => {
    expect(explain(await failureOf(open({ secretKey: 'wrong' })))).toMatch(/403 .*Invalid signature/);
    expect(explain(await failureOf(open({ bucket: 'absent' })))).toMatch(
      /"absent" does not exist, and could not be created \(S3 answered 403 .*not allowed to create/,
    );
  });

  it('is full, and not unavailable, at its quota', async () => {
    const store = await open({ bucket: await garage.createBucket('1MiB') });
    for (const size of [2 * MIB, 6 * MIB])
      await expect(store.put(newBlobKey(), chunksOf(Buffer.alloc(size)))).rejects.toMatchObject({
        kind: 'quota',
      });
    expect(await listed(store)).toEqual([]);
  });

  it('has no warning, though Garage lacks what is asked about', async () => {
    expect(await (await open()).warnings()).toEqual([]);
  });

  it.each([
    [refusal(500, 'InternalError', '<Message>Disk on fire</Message>'), '500 InternalError: Disk on fire'],
    [{ status: 502, body: '<html><hr>Bad gateway</html>' }, 'S3 answered 502'],
    [refusal(400, 'ExpiredToken', '<Token-0>hunter2</Token-0>'), '400 ExpiredToken'],
  ])('gives the status and the words of a failure, and no more (%#)', async (reply, words) => {
    const { store } = await behind(({ method }, pass) => (method === 'PUT' ? reply : pass()));
    const error = await failureOf(store.put(newBlobKey(), oneByte()));
    expect(explain(error)).toContain(words);
    expect(inspect(error, { depth: null })).not.toContain('hunter2');
  });

  it.each([
    [refusal(403, 'AccessDenied', '<Message>Cannot upload files, storage cap exceeded.</Message>'), 'quota'],
    [{ status: 507 }, 'quota'],
    [refusal(403, 'AccessDenied', '<Message>Access Denied</Message>'), 'unavailable'],
  ])('tells a full store from a refusal (%#)', async (reply, kind) => {
    const { store } = await behind(({ method }, pass) => (method === 'PUT' ? reply : pass()));
    await expect(store.put(newBlobKey(), oneByte())).rejects.toMatchObject({ kind });
  });

  it('understands an error that comes after a status of 200', async () => {
    const { store } = await behind(({ method, url }, pass) =>
      method === 'POST' && url.includes('uploadId') ? refusal(200, 'QuotaExceeded') : pass(),
    );
    await expect(store.put(newBlobKey(), chunksOf(Buffer.alloc(6 * MIB)))).rejects.toMatchObject({
      kind: 'quota',
    });
  });

  it("takes Google's 404 to a repeated delete for success, but not a missing bucket", async () => {
    const replies = [undefined, refusal(404, 'NoSuchKey'), refusal(404, 'NoSuchBucket')];
    const { store } = await behind((request, pass) =>
      request.method === 'DELETE' ? pass().then(() => replies.shift()) : pass(),
    );
    const key = newBlobKey();
    await store.put(key, oneByte());
    await store.delete(key);
    expect(await listed(store)).toEqual([]);
    await expect(store.delete(key)).rejects.toMatchObject({ kind: 'unavailable' });
  });

  it('sends equal parts, of a size that lets the stated length fit', async () => {
    const { store, seen } = await behind((_, pass) => pass());
    const [key, bytes] = [newBlobKey(), randomBytes(13 * MIB)];
    await store.put(key, chunksOf(bytes), 60_000 * MIB);
    const parts = seen.filter(({ url }) => url.includes('partNumber'));
    expect(parts.map(({ body }) => body.length / MIB)).toEqual([6, 6, 1]);
    expect((await read(store, key, 0, bytes.length)).equals(bytes)).toBe(true);
  });

  it('puts the bucket into the host name', async () => {
    const lookup = vi
      .spyOn(dns, 'lookup')
      .mockImplementation((_name, _options, found) =>
        process.nextTick(found, null, [{ address: '127.0.0.1', family: 4 }]),
      );
    onTestFinished(() => lookup.mockRestore());
    const { port, seen } = await served((request) => forward(garage.url, request));
    const store = await open({ url: `http://${garage.domain}:${port}`, pathStyle: false, prefix: 'hosted' });
    const key = newBlobKey();
    await store.put(key, chunksOf(Buffer.alloc(6 * MIB, 'x')));
    expect(String(await read(store, key, 0, 1))).toBe('x');
    expect(await listed(store)).toEqual([{ key, size: 6 * MIB }]);
    expect([...new Set(seen.map(({ headers }) => headers.host))]).toEqual([
      `${bucket}.${garage.domain}:${port}`,
    ]);
    expect([...new Set(seen.map(({ url }) => url.split('?')[0]))]).toEqual(['/', `/hosted/blobs/${key}`]);
  });

  it('keeps instances apart that share a bucket, also where one prefix begins another', async () => {
    const [shared, key, backup] = [await garage.createBucket(), newBlobKey(), backupKey(new Date())];
    const stores = await Promise.all(
      [undefined, 'a', 'a/b', 'ab'].map((prefix) => open({ bucket: shared, prefix })),
    );
    for (const [index, store] of stores.entries()) {
      expect(await store.readMarker()).toBeUndefined();
      await store.writeMarker(`instance ${index}`);
      for (const name of [key, backup]) await store.put(name, chunksOf(Buffer.alloc(index)));
    }
    for (const [size, store] of stores.entries()) {
      expect(await store.readMarker()).toBe(`instance ${size}`);
      expect(await listed(store)).toEqual([{ key, size }]);
      expect(await Array.fromAsync(store.list('backups'))).toEqual([{ key: backup, size }]);
      for (const name of [key, backup]) await store.delete(name);
      expect(await listed(store)).toEqual([]);
    }

    const [whole, own, ...others] = stores;
    async function* sweptBy(sweepers: typeof stores) {
      yield* chunksOf(Buffer.alloc(6 * MIB));
      for (const store of sweepers) await store.discardUnfinished(new Date(Date.now() + 60_000));
    }
    expect(await own!.put(newBlobKey(), sweptBy([whole!, ...others]))).toBe(6 * MIB);
    await expect(own!.put(newBlobKey(), sweptBy([own!]))).rejects.toMatchObject({ kind: 'unavailable' });
  });

  it('discards the other unfinished uploads when one cannot be', async () => {
    const [stuck, other] = [newBlobKey(), backupKey(new Date())];
    const { store, seen } = await behind(({ method, url }, pass) => {
      if (url.includes('partNumber')) return refusal(400, 'BadDigest');
      return method === 'DELETE' && (url.includes(stuck) || !sweeping)
        ? refusal(403, 'AccessDenied')
        : pass();
    });
    let sweeping = false;
    for (const key of [stuck, other]) await failureOf(store.put(key, chunksOf(Buffer.alloc(5 * MIB))));
    [sweeping, seen.length] = [true, 0];
    await expect(store.discardUnfinished(new Date(Date.now() + 60_000))).rejects.toMatchObject({
      kind: 'unavailable',
    });
    expect(seen.at(-1)).toMatchObject({ method: 'DELETE', url: expect.stringContaining(other) });
  });

  it('works for a role that may touch only its prefix, to which Amazon denies what is missing', async () => {
    const [key, hidden] = [newBlobKey(), newBlobKey()];
    const { store } = await behind(
      async ({ method, url }, pass) => {
        const allowed = url.startsWith(`/${bucket}/role/`) || url.includes('prefix=role%2F');
        const reply = allowed && !(method === 'GET' && url.endsWith(`/${hidden}`)) ? await pass() : undefined;
        return reply && reply.status !== 404 ? reply : refusal(403, 'AccessDenied');
      },
      { prefix: 'role' },
    );
    expect([await store.readMarker(), await store.warnings()]).toEqual([undefined, []]);
    await expect(read(store, key, 0, 1)).rejects.toMatchObject({ kind: 'invalid-reference' });
    for (const name of [key, hidden]) await store.put(name, oneByte());
    expect(String(await read(store, key, 0, 1))).toBe('x');
    await expect(read(store, hidden, 0, 1)).rejects.toMatchObject({ kind: 'unavailable' });
  });
});
