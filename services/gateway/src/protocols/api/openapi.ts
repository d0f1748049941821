import { STATUS_CODES } from 'node:http';
import { problemSchema } from '@davit/api';
import { RELEASE } from '@davit/config';
import { z } from 'zod';
import { type Operation, OPERATIONS } from './operation.js';

const HAL = 'application/hal+json';
const BYTES = { 'application/octet-stream': {} };

function schemaOf(type: z.ZodType, io: 'input' | 'output'): z.core.JSONSchema.BaseSchema {
  return { ...z.toJSONSchema(type, { io }), $schema: undefined };
}

function parametersOf({ path, query, honoursIfMatch }: Operation): object[] {
  const inPath = Array.from(path.matchAll(/\{(\w+)\}/g), ([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const { properties = {}, required = [] } = query ? schemaOf(query, 'input') : {};
  const inQuery = Object.entries(properties).map(([name, schema]) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema,
  }));
  return [
    ...inPath,
    ...inQuery,
    ...(honoursIfMatch ? [{ name: 'If-Match', in: 'header', schema: { type: 'string' } }] : []),
  ];
}

function describe(operation: Operation): object {
  const { summary, access, body, takesBytes, gives, status = gives ? 200 : 204 } = operation;
  const taken = takesBytes ? BYTES : body && { [HAL]: { schema: schemaOf(body, 'input') } };
  return {
    summary,
    description: access === 'admin' ? 'For administrators.' : undefined,
    security: access === 'anyone' ? [] : undefined,
    parameters: parametersOf(operation),
    requestBody: taken && { content: taken },
    responses: {
      [status]: {
        description: STATUS_CODES[status],
        content: gives === 'bytes' ? BYTES : gives && { [HAL]: { schema: schemaOf(gives, 'output') } },
      },
      default: { $ref: '#/components/responses/problem' },
    },
  };
}

export function openApiDocument(serverUrl: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const operation of OPERATIONS)
    (paths[operation.path] ??= {})[operation.method.toLowerCase()] = describe(operation);
  return {
    openapi: '3.1.0',
    info: { title: 'Davit', version: RELEASE.version },
    servers: [{ url: serverUrl }],
    security: [{ basic: [] }, { bearer: [] }],
    paths,
    components: {
      securitySchemes: {
        basic: { type: 'http', scheme: 'basic' },
        bearer: { type: 'http', scheme: 'bearer' },
      },
      responses: {
        problem: {
          description: 'A refusal or a fault',
          content: { 'application/problem+json': { schema: schemaOf(problemSchema, 'output') } },
        },
      },
    },
  };
}
