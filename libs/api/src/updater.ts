import { z } from 'zod';
import { linkSchema, timeSchema } from './hal.js';

export const findingSchema = z.object({
  kind: z.string(),
  path: z.string(),
  problem: z.string(),
  repaired: z.boolean(),
});
export type Finding = z.output<typeof findingSchema>;

export const backupSchema = z.object({ name: z.string(), size: z.number(), createdAt: timeSchema });
export type BackupInfo = z.output<typeof backupSchema>;

export const runStateSchema = z.object({
  from: z.int().optional().describe('Of an upgrade: the schema before it.'),
  to: z.int().optional(),
  done: z.array(z.string()).optional().describe('Of an upgrade: the steps that have ended.'),
  progress: z.string().optional(),
  backup: backupSchema.optional(),
  damage: z.int().optional().describe('Of a check: how many findings have not been repaired.'),
  findings: z.array(findingSchema).optional().describe('The first 1,000.'),
  strayBlobs: z.int().optional().describe('Of uploads that have not committed. They are no damage.'),
});
export type RunState = z.output<typeof runStateSchema>;

export const runSchema = runStateSchema.extend({
  id: z.string(),
  kind: z.string(),
  startedAt: timeSchema,
  finished: z.boolean(),
  problem: z.string().optional().describe('Why it failed.'),
  log: z.array(z.string()),
});
export type ApiRun = z.output<typeof runSchema>;

export const linkedRunSchema = runSchema.extend({
  _links: z.object({ self: linkSchema, content: linkSchema.optional() }),
});

export const newRunSchema = z.strictObject({
  kind: z.enum(['backup', 'fsck']),
  deep: z.boolean().optional(),
  repair: z.boolean().optional(),
});
export type NewRun = z.output<typeof newRunSchema>;

export const updaterSchema = z.object({
  version: z.string(),
  schema: z.int(),
  maintenance: z.boolean(),
  problem: z.string().optional().describe('Why the database cannot be served from, and the way out.'),
  newerRelease: z.string().optional(),
  backups: z
    .array(backupSchema)
    .optional()
    .describe('Oldest first. Absent while the store cannot be listed.'),
  runs: z.array(runSchema).describe('The latest of each kind.'),
});
export type ApiUpdater = z.output<typeof updaterSchema>;

export const maintenanceSchema = z.object({ enabled: z.boolean() });
