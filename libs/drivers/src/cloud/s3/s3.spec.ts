import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { needs, startGarage, startS3Storage, type StorageServer, type TestGarage } from '@davit/test-servers';
import { Client } from 'minio';
import pLimit from 'p-limit';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { cloudConformance, expectFaults, get, MIB, namesIn, opened, put, served } from '../cloud.fixture.js';
import { S3 } from './s3.js';

it.each([
  [{}, ['s3.us-east-1.amazonaws.com', 'b.s3.us-east-1.amazonaws.com']],
  [
    { hostname: 's3.amazonaws.com', region: 'eu-west-1' },
    ['s3.eu-west-1.amazonaws.com', 'b.s3.eu-west-1.amazonaws.com'],
  ],
  [{ hostname: 's3.example', port: '9000' }, ['s3.example']],
  [{ endpoint: 'https://s3.example', use_path_style: 'false' }, ['s3.example', 'b.s3.example']],
])('names the hosts of %j', (options, hosts) => {
  expect(S3.hosts!({ bucket: 'b', ...options })).toEqual(hosts);
});

it('takes an archived object for a refusal, not a fault', async () => {
  const endpoint = await served((_, response) =>
    response
      .writeHead(403, { 'content-type': 'application/xml' })
      .end('<Error><Code>InvalidObjectState</Code></Error>'),
  );
  const driver = opened(S3, { endpoint, bucket: 'bucket', key: 'key', secret: 'secret' });
  await expect(buffer(driver.read(['f'], { start: 0, end: 1 }))).rejects.toMatchObject({ kind: 'forbidden' });
});

it('sends equal parts, of a size that lets the stated length fit', async () => {
  const parts: number[] = [];
  const endpoint = await served(async (request, response) => {
    const { length } = await buffer(request);
    if (request.method === 'PUT') return void response.setHeader('etag', parts.push(length / MIB)).end();
    const root = request.url!.includes('uploadId')
      ? 'CompleteMultipartUploadResult'
      : 'InitiateMultipartUploadResult';
    response.end(`<${root}><UploadId>id</UploadId><Location>here</Location><ETag>tag</ETag></${root}>`);
  });
  const driver = opened(S3, { endpoint, bucket: 'bucket', key: 'key', secret: 'secret' });
  await driver.write(['f'], Readable.from([Buffer.alloc(13 * MIB)]), { size: 60_000 * MIB });
  expect(parts).toEqual([6, 6, 1]);
});

it('refuses a stated length past 5 TiB before it sends anything', async () => {
  let requests = 0;
  const endpoint = await served((_, response) => response.writeHead(500).end(String(++requests)));
  const driver = opened(S3, { endpoint, bucket: 'bucket', key: 'key', secret: 'secret' });
  const writing = driver.write(['f'], Readable.from([Buffer.from('x')]), { size: 5 * 2 ** 40 + 1 });
  await expect(writing).rejects.toMatchObject({ kind: 'too-large' });
  expect(requests).toBe(0);
});

describe.runIf(needs('garage'))('S3 on Garage', () => {
  let garage: TestGarage;
  let options: Record<string, string>;
  beforeAll(async () => {
    garage = await startGarage();
    const { url: endpoint, accessKey: key, secretKey: secret, region } = garage;
    options = { endpoint, key, secret, region, bucket: await garage.createBucket('1MiB') };
  });
  afterAll(() => garage.stop());

  it.each([
    [{ region: 'us-east-1' }, 'the bucket is in another region'],
    [{ secret: 'wrong' }, 'the login was refused'],
    [{ key: `GK${'0'.repeat(24)}` }, 'the login was refused'],
  ])('names the fault of %j', (wrong, what) => expectFaults(opened(S3, { ...options, ...wrong }), what));

  it('is full, and not forbidden, at its quota', async () => {
    const driver = opened(S3, options);
    await put(driver, ['small'], 'x');
    for (const size of [2 * MIB, 6 * MIB])
      await expect(put(driver, ['large'], Buffer.alloc(size))).rejects.toMatchObject({ kind: 'quota' });
    expect(await namesIn(driver)).toEqual(['small']);
  });
});

describe.runIf(needs('ceph'))('S3', () => {
  let server: StorageServer;
  beforeAll(async () => void (server = await startS3Storage()));
  afterAll(() => server.stop());

  cloudConformance(S3, () => server, { secret: 'secret', address: 'endpoint' });

  /** A driver whose root holds these keys, put there by another client. */
  async function withKeys(keys: string[]) {
    const options = await server.emptyRoot();
    const { endpoint, key, secret, bucket, root } = options;
    const port = Number(new URL(endpoint!).port);
    const client = new Client({
      endPoint: '127.0.0.1',
      port,
      useSSL: false,
      accessKey: key,
      secretKey: secret,
      region: 'us-east-1',
    });
    const limit = pLimit(8);
    await Promise.all(keys.map((name) => limit(() => client.putObject(bucket!, `${root}/${name}`, 'x'))));
    return opened(S3, options);
  }

  it('takes a missing bucket for a fault', async () => {
    await expectFaults(
      opened(S3, { ...(await server.emptyRoot()), bucket: 'absent' }),
      'the bucket does not exist',
    );
  });

  it("takes ownCloud's host and port", async () => {
    const { endpoint, ...options } = await server.emptyRoot();
    const { hostname, port } = new URL(endpoint!);
    expect(await opened(S3, { ...options, hostname, port, use_ssl: 'false' }).list([])).toEqual([]);
  });

  it('reports keys that cannot be names', async () => {
    const driver = await withKeys(['both', 'both/f', '/f', 'd//f']);
    expect([await namesIn(driver), await namesIn(driver, ['d'])]).toEqual([
      ['!', 'both', 'both!', 'd'],
      ['!'],
    ]);
    expect((await driver.stat(['both'])).isFolder).toBe(true);
  });

  it('keeps a folder without a marker when its last file goes', async () => {
    const driver = await withKeys(['a/f', 'b/f']);
    await driver.remove(['a', 'f'], false);
    await driver.move(['b', 'f'], ['f']);
    expect(await namesIn(driver)).toEqual(['a', 'b', 'f']);
  });

  it('lists more than a page', async () => {
    const names = Array.from({ length: 1003 }, (_, at) => `a+b ${at}`);
    expect(await namesIn(await withKeys(names))).toEqual(names.sort());
  });

  it('moves a large file in parts', async () => {
    const [driver, bytes] = [await withKeys([]), Buffer.alloc(129 * MIB, randomBytes(1021))];
    await put(driver, ['a ü+'], bytes);
    await driver.move(['a ü+'], ['b']);
    expect(await driver.list([])).toMatchObject([{ name: 'b', version: expect.stringMatching(/-2$/) }]);
    expect((await get(driver, ['b'])).equals(bytes)).toBe(true);
  });

  it('waits as long as a rate limit asks', async () => {
    const times: number[] = [];
    const endpoint = await served((_, response) =>
      (times.push(Date.now()) === 1 ? response.writeHead(503, { 'retry-after': '1' }) : response).end(),
    );
    await opened(S3, { ...(await server.emptyRoot()), endpoint }).makeFolder(['d']);
    expect(times[1]! - times[0]!).toBeGreaterThan(950);
  });
});
