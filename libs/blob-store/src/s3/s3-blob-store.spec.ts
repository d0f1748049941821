import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, needs, startS3, type TestS3 } from '@davit/test-servers';
import { Client } from 'minio';
import { signV4ByServiceName } from 'minio/dist/esm/signing.mjs';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { chunksOf, conformance, listed, MIB, read } from '../conformance.fixture.js';
import { newBlobKey, S3BlobStore, type S3Options } from '../index.js';
import { partSize } from './part-sizes.js';
import { forward, opened, served } from './s3.fixture.js';
import { parseXml, textNamed } from './xml.js';

const unavailable = { kind: 'unavailable' };

it('fits the largest S3 object into 10,000 parts', () => {
  const sizes = Array.from({ length: 10_000 }, (_, index) => partSize(index));
  expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThan(5 * 2 ** 40);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(5 * 2 ** 30);
});

describe.runIf(needs('ceph'))('S3BlobStore', () => {
  let s3: TestS3;
  beforeAll(async () => void (s3 = await startS3({ sts: true })));
  afterAll(() => s3.stop());

  async function open(options: Partial<S3Options> = {}) {
    const store = await S3BlobStore.open({ ...s3, bucket: randomUUID(), region: 'us-east-1', ...options });
    onTestFinished(() => store.close());
    return store;
  }

  type Fault = 'refuse' | 'lose the reply' | 'stall midway' | 'cut midway' | undefined;

  /** A store behind a proxy that spoils the requests which `faultFor` picks. */
  async function openWithFaults(faultFor: (request: string) => Fault, stallTimeoutMs?: number) {
    const proxy = http.createServer(async (request, response) => {
      const { method, url, headers } = request;
      const [fault, body] = [faultFor(`${method} ${url}`), await buffer(request)];
      if (fault === 'refuse') return void response.writeHead(503).end();
      const [reply] = await once(http.request(s3.url + url, { method, headers }).end(body), 'response');
      const bytes = await buffer(reply);
      if (fault === 'lose the reply') return void response.destroy();
      response.writeHead(reply.statusCode, reply.headers);
      if (!fault) response.end(bytes);
      else response.write(bytes.subarray(0, 10), () => fault === 'cut midway' && response.destroy());
    });
    const port = await freePort();
    await once(proxy.listen(port, '127.0.0.1'), 'listening');
    onTestFinished(() => proxy.close().closeAllConnections());
    return open({ url: `http://127.0.0.1:${port}`, stallTimeoutMs });
  }

  conformance(open);

  it('is unavailable when out of reach, or given a wrong secret', async () => {
    await expect(open({ url: `http://127.0.0.1:${await freePort()}` })).rejects.toMatchObject(unavailable);
    await expect(open({ secretKey: 'wrong' })).rejects.toMatchObject(unavailable);
  });

  function admin() {
    const port = Number(new URL(s3.url).port);
    return new Client({ ...s3, endPoint: '127.0.0.1', port, useSSL: false, region: 'us-east-1' });
  }

  it('warns of a versioned bucket until a rule expires the old versions of its blobs', async () => {
    const [bucket, client] = [randomUUID(), admin()];
    const store = await opened({ ...s3, bucket, region: 'us-east-1', prefix: 'ours' });
    const warning = [expect.stringContaining('frees no space')];
    expect(await store.warnings()).toEqual([]);
    await client.setBucketVersioning(bucket, { Status: 'Enabled' });
    expect(await store.warnings()).toEqual(warning);

    const rule = { ID: 'old', Status: 'Enabled', NoncurrentVersionExpiration: { NoncurrentDays: 1 } };
    for (const [change, warnings] of [
      [{ Filter: { Prefix: 'theirs/' } }, warning],
      [{ Filter: { Prefix: '' }, Status: 'Disabled' }, warning],
      [{ Filter: { Prefix: 'ours/' } }, []],
      [{ Filter: { Prefix: '' } }, []],
    ] as const) {
      await client.setBucketLifecycle(bucket, { Rule: [{ ...rule, ...change }] });
      expect(await store.warnings()).toEqual(warnings);
    }
  });

  it('warns of a default retention', async () => {
    const [bucket, client] = [randomUUID(), admin()];
    await client.makeBucket(bucket, 'us-east-1', { ObjectLocking: true });
    const store = await open({ bucket });
    expect(String(await store.warnings())).not.toContain('Object Lock');
    await client.setObjectLockConfig(bucket, { mode: 'GOVERNANCE', unit: 'Days', validity: 1 });
    expect(String(await store.warnings())).toContain('Object Lock');
  });

  it("is let in with temporary keys from Ceph's own STS, and only with their session token", async () => {
    const [body, now] = [
      Buffer.from('Action=GetSessionToken&Version=2011-06-15&DurationSeconds=900'),
      new Date(),
    ];
    const hash = createHash('sha256').update(body).digest('hex');
    const headers: Record<string, string> = {
      host: new URL(s3.url).host,
      'content-type': 'application/x-www-form-urlencoded',
      'x-amz-content-sha256': hash,
      'x-amz-date': now.toISOString().replace(/[-:]|\.\d+/g, ''),
    };
    const signed = { method: 'POST', path: '/', protocol: 'http:', headers };
    headers.authorization = signV4ByServiceName(
      signed,
      s3.accessKey,
      s3.secretKey,
      'us-east-1',
      now,
      hash,
      'sts',
    );
    const issued = parseXml(
      String((await forward(s3.url, { method: 'POST', url: '/', headers, body })).body),
    );
    const [AccessKeyId, SecretAccessKey, Token, Expiration] = [
      'AccessKeyId',
      'SecretAccessKey',
      'SessionToken',
      'Expiration',
    ].map((name) => textNamed(name, issued));
    const openWith = async (keys: object) => {
      const { url } = await served(() => ({ status: 200, body: JSON.stringify(keys) }));
      return open({ accessKey: undefined, secretKey: undefined, identity: { kind: 'container', url } });
    };

    const [store, key] = [await openWith({ AccessKeyId, SecretAccessKey, Token, Expiration }), newBlobKey()];
    await store.put(key, chunksOf(Buffer.alloc(6 * MIB)));
    expect(await listed(store)).toEqual([{ key, size: 6 * MIB }]);
    await expect(openWith({ AccessKeyId, SecretAccessKey, Expiration })).rejects.toMatchObject(unavailable);
  });

  it('lets replicas create the bucket at the same moment', async () => {
    const bucket = randomUUID();
    const [first, second] = await Promise.all([open({ bucket }), open({ bucket })]);
    await first.writeMarker('shared');
    expect(await second.readMarker()).toBe('shared');
  });

  it.each(['refuse', 'lose the reply'] as const)('repeats each step when the store may %s', async (fault) => {
    const seen = new Set<string>();
    const store = await openWithFaults((request) =>
      request.includes('uploadId') && !seen.has(request) && seen.add(request) ? fault : undefined,
    );
    const [key, bytes] = [newBlobKey(), randomBytes(9 * MIB)];
    await store.put(key, chunksOf(bytes));
    expect(seen.size).toBe(3);
    expect((await read(store, key, 0, bytes.length)).equals(bytes)).toBe(true);
  });

  it('aborts the upload when a part keeps failing', async () => {
    const requests: string[] = [];
    const store = await openWithFaults((request) => {
      requests.push(request);
      return request.includes('partNumber=2') ? 'refuse' : undefined;
    });
    await expect(store.put(newBlobKey(), chunksOf(Buffer.alloc(9 * MIB)))).rejects.toMatchObject(unavailable);
    expect(requests.at(-1)).toMatch(/^DELETE .*uploadId=/);
    expect(await listed(store)).toEqual([]);
  });

  it.each(['stall midway', 'cut midway'] as const)('fails a download on a %s', async (fault) => {
    const store = await openWithFaults((request) => (request.startsWith('GET') ? fault : undefined), 1000);
    const key = newBlobKey();
    await store.put(key, chunksOf(Buffer.alloc(100)));
    await expect(read(store, key, 0, 100)).rejects.toMatchObject(unavailable);
  });

  it('does not take a slow reader for a stalled store', async () => {
    const [bucket, key, size] = [randomUUID(), newBlobKey(), 12 * MIB];
    await (await open({ bucket })).put(key, chunksOf(Buffer.alloc(size)));
    const store = await open({ bucket, stallTimeoutMs: 1500 });
    let received = 0;
    for await (const chunk of await store.get(key, { start: 0, end: size })) {
      if (received === 0) await sleep(2500);
      received += chunk.length;
    }
    expect(received).toBe(size);
  });
});
