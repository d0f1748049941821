import { VARIABLE_NAMES } from '@davit/config';

/** What a default value does not tell, by the value's own key. */
const SPECIAL: Record<string, object> = {
  pullPolicy: { enum: ['Always', 'IfNotPresent', 'Never'] },
  type: { enum: ['ClusterIP', 'NodePort', 'LoadBalancer'] },
  digest: { type: 'string', pattern: '^(sha\\d+:[0-9a-f]{64,})?$' },
  externalTrafficPolicy: { enum: ['', 'Cluster', 'Local'] },
  publicUrl: { type: 'string', pattern: '^(https?://[^/?#]+[^?#]*)?$' },
  resources: {
    type: 'object',
    additionalProperties: false,
    properties: { requests: { type: 'object' }, limits: { type: 'object' } },
  },
  settings: {
    type: 'object',
    propertyNames: { anyOf: [{ enum: VARIABLE_NAMES }, { pattern: '^(OTEL|NODE)_' }] },
    additionalProperties: { type: ['string', 'number', 'boolean'] },
  },
};

function schemaOf(value: unknown): object {
  if (Array.isArray(value)) return { type: 'array' };
  if (typeof value === 'number') return { type: 'integer', minimum: 0 };
  if (typeof value !== 'object' || value === null) return { type: typeof value };
  const entries = Object.entries(value);
  // An empty map takes any keys, and any other only those that it has.
  if (entries.length === 0) return { type: 'object' };
  return {
    type: 'object',
    additionalProperties: false,
    properties: Object.fromEntries(entries.map(([key, inner]) => [key, SPECIAL[key] ?? schemaOf(inner)])),
  };
}

/** The chart's `values.schema.json`. Helm adds `global` when the chart is another's dependency. */
export function valuesSchema(defaults: object): object {
  return { $schema: 'http://json-schema.org/draft-07/schema#', ...schemaOf({ ...defaults, global: {} }) };
}
