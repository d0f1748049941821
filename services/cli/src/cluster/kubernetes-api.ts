import { readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Option } from 'commander';

const ATTEMPTS = 30;

export interface AccountOption {
  readonly account: string;
}

export function accountOption(): Option {
  return new Option('--account <folder>', "the service account's token and namespace").makeOptionMandatory();
}

interface Call {
  readonly method: 'GET' | 'POST' | 'PATCH';
  /** Such as `api/v1`. */
  readonly group: string;
  /** Within the pod's namespace. */
  readonly path: string;
  readonly body?: object;
  /** A status that is an answer, and no failure. */
  readonly expected?: number;
}

/** Calls the API of the cluster that this pod runs in. */
export async function callKubernetes(
  { account }: AccountOption,
  { method, group, path, body, expected }: Call,
): Promise<Response> {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = process.env;
  if (!host || !port) throw new Error('This command runs in a Kubernetes pod.');
  const read = (name: string): string => readFileSync(join(account, name), 'utf8').trim();
  const origin = `https://${isIPv6(host) ? `[${host}]` : host}:${port}`;
  const response = await fetch(`${origin}/${group}/namespaces/${read('namespace')}/${path}`, {
    method,
    headers: {
      authorization: `Bearer ${read('token')}`,
      'content-type': method === 'PATCH' ? 'application/merge-patch+json' : 'application/json',
    },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(10_000),
  });
  if (response.ok || response.status === expected) return response;
  throw new Error(`Kubernetes answered ${response.status}: ${await response.text()}`);
}

/** A new role takes a moment to count, and an object may change between reading and writing it. */
export async function persistently<T>(work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (attempt === ATTEMPTS || !process.env.KUBERNETES_SERVICE_HOST) throw error;
      await sleep(1000);
    }
  }
}
