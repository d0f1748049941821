import { randomBytes, randomUUID } from 'node:crypto';
import { createDatabase, startPostgres, startS3, type Tool } from '@davit/test-servers';
import { z } from 'zod';
import type { ReleaseInput } from '../chart/local-release.js';
import type { Cleanup } from './cleanup.js';
import type { Environment } from './plan.js';

export const CLUSTER_TOOLS: readonly Tool[] = ['nats-server', 'redis', 'ceph', 'openssl', 'helm'];

const PASSWORDS = ['admin-password', 'operator-token', 'nats-password', 'redis-password'];

/** Names the slow servers of a test run to its worker processes. */
const SHARED_VARIABLE = 'E2E_SHARED_SERVERS';

const sharedServers = z.object({
  postgresUrl: z.string(),
  s3: z.object({ url: z.string(), accessKey: z.string(), secretKey: z.string() }),
});
export type SharedServers = z.infer<typeof sharedServers>;

/** Starts PostgreSQL and Ceph once for every cluster that this process or its later children start. */
export async function shareServers(cleanup: Cleanup): Promise<void> {
  process.env[SHARED_VARIABLE] = JSON.stringify(await startShareable(cleanup));
  cleanup.add(() => Reflect.deleteProperty(process.env, SHARED_VARIABLE));
}

/** The values of a cluster with a database and a bucket of its own. NATS and Redis are the chart's. */
export async function releaseInput(
  cleanup: Cleanup,
  settings: Environment,
  own?: SharedServers,
): Promise<ReleaseInput> {
  const shared = process.env[SHARED_VARIABLE];
  const { postgresUrl, s3 } =
    own ?? (shared ? sharedServers.parse(JSON.parse(shared)) : await startShareable(cleanup));
  return {
    values: {
      settings,
      existingSecret: 'davit',
      services: {
        accounts: { replicas: 1 },
        encryption: { replicas: 1 },
        mounts: { replicas: 1 },
        scanner: { replicas: 1 },
        previews: { replicas: 1 },
      },
      postgresql: { external: { secret: 'database' } },
      s3: { external: { secret: 's3', url: s3.url }, bucket: `files-${randomUUID()}` },
    },
    secrets: new Map<string, Record<string, string>>([
      [
        'davit',
        {
          ...Object.fromEntries(PASSWORDS.map((key) => [key, randomBytes(20).toString('hex')])),
          'master-key': randomBytes(32).toString('base64'),
        },
      ],
      ['database', { uri: await createDatabase(postgresUrl) }],
      ['s3', { 'access-key': s3.accessKey, 'secret-key': s3.secretKey }],
    ]),
  };
}

async function startShareable(cleanup: Cleanup): Promise<SharedServers> {
  return { postgresUrl: cleanup.own(await startPostgres()).url, s3: cleanup.own(await startS3()) };
}

export function sharedS3(): SharedServers['s3'] | undefined {
  const shared = process.env[SHARED_VARIABLE];
  return shared ? sharedServers.parse(JSON.parse(shared)).s3 : undefined;
}
