import { z } from 'zod';

const count = z
  .string()
  .regex(/^\d{1,9}$/, 'must be a whole number')
  .transform(Number);

/** Scripts send an empty value, or a limit of -1, for "all". */
const optionalCount = z.preprocess(
  (text) => (text === '' || text === '-1' ? undefined : text),
  count.optional(),
);

export const pageParameters = z.object({
  search: z.string().optional(),
  offset: optionalCount.optional(),
  limit: optionalCount.optional(),
});
