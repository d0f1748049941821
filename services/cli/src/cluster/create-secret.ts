import { randomBytes } from 'node:crypto';
import type { Command } from 'commander';
import { type AccountOption, accountOption, callKubernetes, persistently } from './kubernetes-api.js';

const GENERATED_KEYS = [
  'admin-password',
  'operator-token',
  'postgresql-password',
  'nats-password',
  'redis-password',
  's3-access-key',
  's3-secret-key',
];

/**
 * The chart's pre-install Job. Making the values here keeps every render of the chart the same. Creating is the
 * only right that the Job has, so it can neither read nor change a Secret.
 */
export function addCreateSecretCommand(program: Command): void {
  program
    .command('create-secret <name>', { hidden: true })
    .addOption(accountOption())
    .action(async (name: string, options: AccountOption) => {
      const body = { apiVersion: 'v1', kind: 'Secret', metadata: { name }, stringData: newValues() };
      const { ok } = await persistently(() =>
        callKubernetes(options, { method: 'POST', group: 'api/v1', path: 'secrets', body, expected: 409 }),
      );
      console.log(ok ? `Created the Secret ${name}.` : `The Secret ${name} exists, and stays as it is.`);
    });
}

function newValues(): Record<string, string> {
  const passwords = Object.fromEntries(GENERATED_KEYS.map((key) => [key, randomBytes(20).toString('hex')]));
  return { ...passwords, 'master-key': randomBytes(32).toString('base64') };
}
