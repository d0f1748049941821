import { DavitError } from '@davit/errors';
import { z } from 'zod';
import type { Exchange } from '../../http/exchange/exchange.js';

export const MAX_OCS_BODY_BYTES = 64 * 1024;

const scalar = z.union([z.string(), z.number().transform(String), z.boolean().transform(String)]);
const jsonBody = z.record(
  z.string(),
  z.union([scalar, z.array(scalar), z.null().transform(() => undefined)]),
);

/**
 * The parameters from the query and from a form or JSON body, which wins. The schema sees a string for
 * each, or a list of strings for `name[]` and for a JSON array.
 */
export async function readParameters<T>(exchange: Exchange, schema: z.ZodType<T>): Promise<T> {
  const body = (await exchange.body.buffer(MAX_OCS_BODY_BYTES)).toString();
  const given = { ...fromForm(exchange.query), ...fromBody(body, exchange.header('content-type') ?? '') };
  const { success, data, error } = schema.safeParse(given, {
    error: ({ input }) => (input === undefined ? 'is missing' : 'has the wrong type'),
  });
  if (success) return data;
  const problems = error.issues.map(({ path, message }) => `The parameter "${path.join('.')}" ${message}.`);
  throw new DavitError('invalid-input', problems.join(' '));
}

function fromBody(body: string, contentType: string): Record<string, unknown> {
  if (body === '') return {};
  if (/^multipart\//i.test(contentType)) {
    throw new DavitError('invalid-input', 'Send the parameters as a URL-encoded form or as JSON.');
  }
  if (!/^application\/json/i.test(contentType)) return fromForm(body);
  try {
    return jsonBody.parse(JSON.parse(body));
  } catch {
    throw new DavitError(
      'invalid-input',
      'The body must be a JSON object of strings, numbers and lists of them.',
    );
  }
}

function fromForm(text: string): Record<string, unknown> {
  const values = new Map<string, string | string[]>();
  for (const [key, value] of new URLSearchParams(text)) {
    const name = key.replace(/\[\d*\]$/, '');
    const earlier = values.get(name);
    if (name === key) values.set(name, value);
    else if (Array.isArray(earlier)) earlier.push(value);
    else values.set(name, [value]);
  }
  return Object.fromEntries(values);
}
