import type { Command } from 'commander';
import { z } from 'zod';
import { type AccountOption, accountOption, callKubernetes, persistently } from './kubernetes-api.js';

const REPLICAS = 'f:replicas';

const deploymentSchema = z.object({
  metadata: z.object({
    resourceVersion: z.string(),
    managedFields: z
      .array(z.looseObject({ fieldsV1: z.looseObject({ 'f:spec': z.looseObject({}).optional() }) }))
      .default([]),
  }),
});

/** The chart's Job before an upgrade or a rollback. `templates/replicas.yaml` says why it is needed. */
export function addDisownReplicasCommand(program: Command): void {
  program
    .command('disown-replicas <deployment...>', { hidden: true })
    .addOption(accountOption())
    .action(async (names: string[], options: AccountOption) => {
      for (const name of names) await persistently(() => disown(name, options));
    });
}

async function disown(name: string, options: AccountOption): Promise<void> {
  const where = { group: 'apis/apps/v1', path: `deployments/${name}` };
  const found = await callKubernetes(options, { ...where, method: 'GET', expected: 404 });
  if (!found.ok) return;
  const { metadata } = deploymentSchema.parse(await found.json());
  const owners = metadata.managedFields.filter(({ fieldsV1 }) => fieldsV1['f:spec']?.[REPLICAS]);
  if (owners.length === 0) return;
  for (const { fieldsV1 } of owners) {
    const others = Object.entries(fieldsV1['f:spec'] ?? {}).filter(([field]) => field !== REPLICAS);
    // An empty object would claim the spec itself.
    fieldsV1['f:spec'] = others.length > 0 ? Object.fromEntries(others) : undefined;
  }
  // With the resourceVersion in it, the patch fails if the Deployment has changed meanwhile.
  await callKubernetes(options, { ...where, method: 'PATCH', body: { metadata } });
  console.log(`Helm and the autoscaler are free to set the replicas of ${name}.`);
}
