import { z } from 'zod';
import { conversionSchema } from './encryption.js';
import { linkSchema } from './hal.js';

const optionSchema = z.object({
  name: z.string(),
  type: z.enum(['text', 'password', 'boolean', 'choice', 'hidden']),
  label: z.string(),
  help: z.string().optional(),
  optional: z.boolean().optional(),
  default: z.union([z.string(), z.boolean()]).optional(),
  choices: z.array(z.string()).optional(),
});

export const backendSchema = z.object({
  name: z.string(),
  label: z.string(),
  classes: z.array(z.string()),
  options: z.array(optionSchema),
  auth: z.array(z.object({ scheme: z.string(), options: z.array(optionSchema) })),
  capabilities: z.record(z.string(), z.boolean()),
  _links: z.object({
    oauth: linkSchema,
    mountChecks: linkSchema
      .optional()
      .describe('POST a new mount here to try it without storing it. An older server lacks it.'),
  }),
});
export type ApiBackend = z.output<typeof backendSchema>;

export const oauthSchema = z.object({
  authorizationUrl: z.string(),
  tokenUrl: z.string(),
  clientId: z.string(),
  clientSecret: z.string(),
  parameters: z.record(z.string(), z.string()),
});

export const mountSchema = z.object({
  id: z.string(),
  scope: z
    .enum(['all', 'group', 'user', 'personal'])
    .describe('Of mounts at one mount point, the later scope wins.'),
  mountPoint: z.string(),
  backend: z.string(),
  auth: z.string(),
  options: z
    .record(z.string(), z.union([z.string(), z.boolean(), z.number()]))
    .describe('Secrets are never shown. One that is left out of a change stays, unless the host changes.'),
  priority: z
    .int32()
    .nullable()
    .describe('Within a scope the highest wins. Null means 100, or 150 for a local folder.'),
  readOnly: z.boolean(),
  encrypted: z.boolean(),
  shareable: z.boolean(),
  offline: z.boolean(),
  hide: z.array(z.string()),
  recycleFolder: z.string(),
  pollSeconds: z.uint32().nullable(),
  problem: z.string().optional().describe('Why one of its storages is offline.'),
  _links: z.object({
    self: linkSchema,
    owner: linkSchema.optional(),
    check: linkSchema,
    confirmations: linkSchema,
  }),
});
export type ApiMount = z.output<typeof mountSchema>;

export const mountEditSchema = z.strictObject({
  ...mountSchema.partial().shape,
  _links: z.object({ owner: linkSchema.optional() }).optional(),
});
export const newMountSchema = mountEditSchema.required({ mountPoint: true, backend: true });
export type NewMount = z.input<typeof newMountSchema>;

export const importedSchema = z.object({
  notes: z.array(z.string()),
  _embedded: z.object({ mounts: z.array(mountSchema) }),
});
export const mountCheckSchema = z.object({
  works: z.boolean(),
  problem: z.string().optional(),
  _links: z.object({ self: linkSchema }),
});

export const newScanSchema = z.strictObject({
  path: z.string().optional().describe("In the user's view."),
  shallow: z.boolean().optional(),
  unscanned: z.boolean().optional(),
  _links: z
    .object({ user: linkSchema.optional() })
    .optional()
    .describe('Without a user, every storage is scanned.'),
});

const findings = z.array(z.object({ path: z.string(), problem: z.string() }));
export const scanSchema = z.object({
  finished: z.boolean(),
  pending: z.number(),
  folders: z.number(),
  entries: z.number(),
  changes: z.number(),
  failures: findings,
  skipped: findings,
  _links: z.object({ self: linkSchema }),
});
export type ApiScan = z.output<typeof scanSchema>;

export const blobMoveSchema = conversionSchema.omit({ to: true });
