import { ALL_PERMISSIONS, CREATE, DELETE, READ, UPDATE } from '@davit/contracts';
import { z } from 'zod';
import type { ShareEdit } from '../../features/shares/shares.js';

const DAY_SECONDS = 86_400;

const flag = z.string().transform((text) => /^(true|1|yes)$/i.test(text));
const number = z
  .string()
  .regex(/^\d{1,9}$/, 'must be a whole number')
  .transform(Number);

/** A share lasts through its last day, in UTC. Some clients add a time to the date. */
const expiry = z
  .string()
  .transform((text) => text.trim().replace(/[ T].*/, ''))
  .refine((day) => day === '' || z.iso.date().safeParse(day).success, 'must be a date such as 2030-12-31')
  .transform((day) => (day === '' ? 0 : Date.parse(day) / 1000 + DAY_SECONDS));

export const editParameters = z.object({
  permissions: number.pipe(z.number().max(ALL_PERMISSIONS, 'must be at most 31')).optional(),
  password: z.string().optional(),
  expireDate: expiry.optional(),
  publicUpload: flag.optional(),
  note: z.string().optional(),
  label: z.string().optional(),
  name: z.string().optional(),
  hideDownload: flag.optional(),
  attributes: z
    .string()
    .refine((text) => !forbidsDownload(text), 'cannot forbid downloads: whoever may read a file can save it')
    .optional(),
});
export const createParameters = editParameters.extend({
  path: z.string(),
  shareType: number,
  shareWith: z.string().default(''),
});
export const listParameters = z.object({
  path: z.string().optional(),
  reshares: flag.optional(),
  subfiles: flag.optional(),
  shared_with_me: flag.optional(),
});
export const shareeParameters = z.object({
  search: z.string().default(''),
  page: number.default(1),
  perPage: number.default(200),
});

function forbidsDownload(attributes: string): boolean {
  return attributes
    .split('}')
    .some((each) => /"download"/.test(each) && /"(value|enabled)"\s*:\s*false/.test(each));
}

export function editOf(
  {
    permissions,
    publicUpload,
    expireDate,
    label,
    name,
    password,
    note,
    hideDownload,
  }: z.output<typeof editParameters>,
  isLink: boolean,
): ShareEdit {
  const implied =
    publicUpload === undefined || !isLink ? undefined : publicUpload ? READ | UPDATE | CREATE | DELETE : READ;
  return {
    permissions: permissions ?? implied,
    expires: expireDate,
    label: label ?? name,
    password,
    note,
    hideDownload,
  };
}
