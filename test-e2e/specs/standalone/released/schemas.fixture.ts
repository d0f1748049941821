/** The parts of JSON Schema that the OpenAPI document and the chart use. */
export interface Schema {
  $ref?: string;
  type?: string | string[];
  const?: unknown;
  enum?: unknown[];
  required?: string[];
  properties?: Record<string, Schema>;
  propertyNames?: Schema;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  allOf?: Schema[];
}

/**
 * Every field below `path`, with its types and choices. What people send must stay optional where it was, and
 * what they get must stay certain.
 */
export function* schemaFacts(
  path: string,
  schema: Schema,
  direction: 'sent' | 'got',
  root = schema,
): Generator<string> {
  const inner = (at: string, each: Schema) => schemaFacts(at, each, direction, root);
  if (schema.$ref) yield* inner(path, follow(root, schema.$ref));
  for (const type of [schema.type ?? []].flat()) yield `${path} may be of type ${type}`;
  for (const value of schema.enum ?? ('const' in schema ? [schema.const] : []))
    yield `${path} may be ${JSON.stringify(value)}`;
  for (const each of [schema.anyOf, schema.oneOf, schema.allOf].flatMap((list) => list ?? []))
    yield* inner(path, each);
  if (schema.items) yield* inner(`${path}[]`, schema.items);
  if (schema.propertyNames) yield* inner(`a key of ${path}`, schema.propertyNames);
  if (typeof schema.additionalProperties === 'object') yield* inner(`${path}.*`, schema.additionalProperties);
  for (const [name, field] of Object.entries(schema.properties ?? {})) {
    const isRequired = schema.required?.includes(name);
    yield `${path}.${name} is known`;
    if (direction === 'sent' && !isRequired) yield `${path}.${name} may be left out`;
    if (direction === 'got' && isRequired) yield `${path}.${name} is always there`;
    yield* inner(`${path}.${name}`, field);
  }
}

function follow(root: object, reference: string): Schema {
  return reference
    .split('/')
    .slice(1)
    .reduce((found, name) => Reflect.get(found, name), root);
}

type Content = Record<string, { schema?: Schema }>;
interface Operation {
  security?: unknown[];
  parameters?: { name: string; in: string; required?: boolean; schema: Schema }[];
  requestBody?: { content: Content };
  responses: Record<string, { content?: Content }>;
}
export interface OpenApi {
  paths: Record<string, Record<string, Operation>>;
  components: { responses: Record<string, { content: Content }> };
}

export function* openApiFacts({ paths, components }: OpenApi): Generator<string> {
  for (const [name, { content }] of Object.entries(components.responses))
    yield* contentFacts(name, content, 'got');
  for (const [path, operations] of Object.entries(paths))
    for (const [method, operation] of Object.entries(operations))
      yield* operationFacts(`${method.toUpperCase()} ${path.replace(/\{\w+\}/g, '{}')}`, operation);
}

function* operationFacts(name: string, { security, parameters = [], requestBody, responses }: Operation) {
  yield `${name} is an operation`;
  if (security?.length === 0) yield `${name} needs no login`;
  for (const parameter of parameters.filter((each) => each.in !== 'path')) {
    const at = `${name} ${parameter.in} ${parameter.name}`;
    yield `${at} is known`;
    if (!parameter.required) yield `${at} may be left out`;
    yield* schemaFacts(at, parameter.schema, 'sent');
  }
  yield* contentFacts(`${name} body`, requestBody?.content, 'sent');
  for (const [status, { content }] of Object.entries(responses)) {
    yield `${name} may answer ${status}`;
    yield* contentFacts(`${name} answer`, content, 'got');
  }
}

function* contentFacts(at: string, content: Content | undefined, direction: 'sent' | 'got') {
  for (const [type, { schema = {} }] of Object.entries(content ?? {})) {
    yield `${at} may be ${type}`;
    yield* schemaFacts(at, schema, direction);
  }
}

/** The path of every value in a JSON answer. */
export function* answerFacts(path: string, value: unknown): Generator<string> {
  if (Array.isArray(value)) for (const each of value) yield `${path} holds ${JSON.stringify(each)}`;
  else if (typeof value === 'object' && value !== null)
    for (const [name, each] of Object.entries(value)) yield* answerFacts(`${path}.${name}`, each);
  else yield `${path} is a ${typeof value}`;
  // Some addresses, such as that of the websocket, are served without a route.
  if (typeof value === 'string' && /^(\/|ws:|http:)/.test(value))
    yield `${path} leads to ${value.replace(/^\w+:\/\/[^/]+/, '')}`;
}
