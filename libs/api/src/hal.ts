import { z } from 'zod';

export const linkSchema = z.object({
  href: z.string(),
  name: z.string().optional(),
  templated: z.boolean().optional(),
});
export type Link = z.output<typeof linkSchema>;

/** Sent in place of a link, it removes the relation. */
export const NO_LINK: Link = { href: 'about:blank' };

export const relationSchema = z.union([linkSchema, z.array(linkSchema)]);
export const timeSchema = z.iso.datetime({ offset: true });

export function isoTime(unixSeconds: number): string {
  return new Date(unixSeconds * 1000).toISOString().replace(/\.\d+/, '');
}

export const pageQuery = z.strictObject({
  limit: z.coerce.number().int().min(1).max(1000).default(100),
  after: z.string().optional().describe('Where the page begins. The link "next" holds it.'),
});

export const searchQuery = pageQuery.extend({ search: z.string().optional() });

export interface ApiPage<T> {
  readonly _embedded: Record<string, T[]>;
  readonly _links: { readonly self: Link; readonly next?: Link | undefined };
}

export function pageOf<T>(name: string, item: z.ZodType<T>): z.ZodType<ApiPage<T>> {
  return z.object({
    _embedded: z.object({ [name]: z.array(item) }),
    _links: z.object({ self: linkSchema, next: linkSchema.optional() }),
  });
}

export const problemSchema = z.object({
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  code: z.string().describe('The kind of problem, such as not-found, exists or cursor-expired.'),
  fields: z
    .record(z.string(), z.string())
    .optional()
    .describe('With the code "fields": what is wrong with each.'),
});

export const rootSchema = z.object({ _links: z.record(z.string(), linkSchema) });

export const statusSchema = z.object({
  version: z.string(),
  url: z.string(),
  maintenance: z.boolean().optional(),
  problem: z.string().optional().describe('Why the database cannot be served from, and the way out.'),
  newerRelease: z.string().optional(),
  services: z.record(z.string(), z.enum(['up', 'down'])),
  users: z.int().optional(),
  groups: z.int().optional(),
  usedBytes: z.number().optional(),
  _links: z.object({ self: linkSchema }),
});
export type ApiStatus = z.output<typeof statusSchema>;
