import { once } from 'node:events';
import { createServer } from 'node:http';
import { freePort, needs, startGarage } from '@davit/test-servers';
import { Client } from 'minio';
import { expect, it, onTestFinished } from 'vitest';
import { startDavit } from '../../src/index.js';
import { forThisTest } from '../sandbox.fixture.js';

it.runIf(needs('garage'))(
  "serves from a prefix of a bucket with the pod's keys, and answers 507 when the bucket is full",
  { timeout: 120_000 },
  async () => {
    const garage = await forThisTest(startGarage());
    const [bucket, port] = [await garage.createBucket('1MiB'), await freePort()];
    const agent = createServer((request, response) => {
      if (request.headers.authorization !== 'pod') return void response.writeHead(401).end();
      const Expiration = new Date(Date.now() + 3_600_000);
      response.end(
        JSON.stringify({ AccessKeyId: garage.accessKey, SecretAccessKey: garage.secretKey, Expiration }),
      );
    });
    await once(agent.listen(port, '127.0.0.1'), 'listening');
    onTestFinished(() => void agent.close());

    const server = await forThisTest(
      startDavit('embedded', {
        DAVIT_S3_URL: garage.url,
        DAVIT_S3_BUCKET: bucket,
        DAVIT_S3_REGION: garage.region,
        DAVIT_S3_PREFIX: 'davit/main',
        // The machine that runs the tests may have these, and they would come first.
        AWS_WEB_IDENTITY_TOKEN_FILE: '',
        AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: '',
        AWS_CONTAINER_CREDENTIALS_FULL_URI: `http://127.0.0.1:${port}/keys`,
        AWS_CONTAINER_AUTHORIZATION_TOKEN: 'pod',
      }),
    );
    const { dav } = await server.newUser();
    expect((await dav.put('/f.txt', 'kept')).status).toBe(201);
    expect((await dav.put('/f.txt', Buffer.alloc(2 ** 21))).status).toBe(507);
    expect((await dav.get('/f.txt')).text).toBe('kept');

    const s3 = new Client({
      ...garage,
      endPoint: '127.0.0.1',
      port: Number(new URL(garage.url).port),
      useSSL: false,
    });
    const names = (await s3.listObjectsV2(bucket, '', true).toArray()).map(({ name }) => name);
    expect(names).toContain('davit/main/instance-id');
    expect(names.filter((name) => !name.startsWith('davit/main/'))).toEqual([]);
  },
);
