import { randomBytes, randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { freePort, isListening } from '../ports.js';
import type { TestS3 } from '../s3.js';
import { Sandbox } from '../sandbox.js';

export interface TestGarage extends TestS3 {
  readonly region: string;
  /** It also takes a bucket from a host name of the form `BUCKET.domain`. */
  readonly domain: string;
  /** A new bucket that the key owns. `maxSize` is a quota such as `1MiB`. */
  createBucket(maxSize?: string): Promise<string>;
}

/** Garage on one node, with a key that may not create buckets. */
export function startGarage(): Promise<TestGarage> {
  return Sandbox.start('garage', async (sandbox) => {
    const [port, rpcPort, file] = [await freePort(), await freePort(), sandbox.path('garage.toml')];
    const [region, domain] = ['garage', 'garage.localhost'];
    const [accessKey, secretKey] = [`GK${randomBytes(12).toString('hex')}`, randomBytes(32).toString('hex')];
    const configuration = `metadata_dir = "${sandbox.path('meta')}"
data_dir = "${sandbox.path('data')}"
db_engine = "sqlite"
replication_factor = 1
compression_level = "none"
rpc_bind_addr = "127.0.0.1:${rpcPort}"
rpc_public_addr = "127.0.0.1:${rpcPort}"
rpc_secret = "${randomBytes(32).toString('hex')}"
[s3_api]
s3_region = "${region}"
api_bind_addr = "127.0.0.1:${port}"
root_domain = ".${domain}"
`;
    await writeFile(file, configuration, { mode: 0o600 });
    const garage = (...args: string[]): Promise<string> => sandbox.run(['garage', '-c', file, ...args]);

    const server = sandbox.spawn(['garage', '-c', file, 'server']);
    await server.until(async () => (await isListening(rpcPort)) && isListening(port));
    const [node = ''] = /[0-9a-f]{64}/.exec(await garage('node', 'id', '--quiet')) ?? [];
    await garage('layout', 'assign', '--zone', 'test', '--capacity', '1G', node);
    await garage('layout', 'apply', '--version', '1');
    await garage('key', 'import', '--yes', accessKey, secretKey);

    return {
      url: `http://127.0.0.1:${port}`,
      accessKey,
      secretKey,
      region,
      domain,
      async createBucket(maxSize) {
        const bucket = randomUUID();
        await garage('bucket', 'create', bucket);
        await garage('bucket', 'allow', '--read', '--write', '--owner', '--key', accessKey, bucket);
        if (maxSize) await garage('bucket', 'set-quotas', '--max-size', maxSize, bucket);
        return bucket;
      },
      stop: () => sandbox.close(),
    };
  });
}
