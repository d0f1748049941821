import type { Link } from '@davit/api';
import { decodeText } from '@davit/config';
import { required } from '@davit/contracts';
import { DavitError, explain } from '@davit/errors';
import { parseEtags } from '@davit/webdav';
import {
  applyDecorators,
  createParamDecorator,
  RequestMapping,
  RequestMethod,
  UseGuards,
} from '@nestjs/common';
import { z } from 'zod';
import { Anonymous, DuringMaintenance, OperatorToo } from '../../http/access/access.js';
import { CrossSiteGuard } from '../../http/access/cross-site.js';
import { Answer, type Headers } from '../../http/exchange/answer.js';
import { type Exchange, exchangeIn } from '../../http/exchange/exchange.js';
import { API_ROOT, Links } from './links.js';

/** With 255-byte names, a group of some ten thousand links. */
const MAX_JSON_BYTES = 1024 * 1024;

/** One route. The same object validates its requests and describes it in the OpenAPI document. */
export interface Operation {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Below the root, with `{id}` for a parameter. */
  readonly path: string;
  readonly summary: string;
  /** `files` needs a user's own login; `account` and `admin` also take the operator's token. */
  readonly access: 'anyone' | 'files' | 'account' | 'admin';
  readonly query?: z.ZodObject;
  readonly body?: z.ZodType;
  readonly takesBytes?: boolean;
  readonly honoursIfMatch?: boolean;
  readonly status?: number;
  /** Absent when the answer has no body. */
  readonly gives?: z.ZodType | 'bytes';
}

type Parsed<Schema> = Schema extends z.ZodType ? z.output<Schema> : undefined;

export interface ApiRequest<O extends Operation = Operation> {
  readonly exchange: Exchange;
  readonly links: Links;
  readonly param: (name: string) => string;
  readonly query: Parsed<O['query']>;
  readonly body: Parsed<O['body']>;
  readonly ifMatch: string[];
}

export const OPERATIONS: Operation[] = [];

export function operation<const O extends Operation>(definition: O): O {
  return definition;
}

const ACCESS = {
  anyone: applyDecorators(Anonymous(), DuringMaintenance()),
  files: applyDecorators(),
  account: applyDecorators(OperatorToo(), DuringMaintenance()),
  admin: applyDecorators(OperatorToo({ adminOnly: true }), DuringMaintenance()),
};

const Request = createParamDecorator(
  async ({ query, body }: Operation, context): Promise<Record<keyof ApiRequest, unknown>> => {
    const exchange = exchangeIn(context);
    const { params } = context.switchToHttp().getRequest<{ params: Record<string, string> }>();
    return {
      exchange,
      links: new Links(exchange),
      param: (name: string) => required(params[name]),
      ifMatch: parseEtags(exchange.header('if-match'), 'strong'),
      query: parse(
        query ?? z.strictObject({}),
        Object.fromEntries(new URLSearchParams(exchange.query)),
        'query',
      ),
      body: body && parse(body, await readJson(exchange), 'body'),
    };
  },
);

/** Makes a controller's method the handler of an operation, and checks its types against it. */
export function Serves<O extends Operation>(served: O) {
  OPERATIONS.push(served);
  return <H extends (request: ApiRequest<O>) => Answer | Promise<Answer>>(
    target: object,
    key: string,
    descriptor: TypedPropertyDescriptor<H>,
  ): void => {
    const path = API_ROOT + served.path.replace(/\{(\w+)\}/g, ':$1');
    Request(served)(target, key, 0);
    applyDecorators(
      RequestMapping({ method: RequestMethod[served.method], path }),
      ACCESS[served.access],
      UseGuards(CrossSiteGuard),
    )(target, key, descriptor);
  };
}

async function readJson(exchange: Exchange): Promise<unknown> {
  const bytes = await exchange.body.buffer(MAX_JSON_BYTES);
  try {
    return bytes.length === 0 ? {} : JSON.parse(decodeText(bytes));
  } catch (error) {
    throw new DavitError('invalid-input', `The body is not JSON: ${explain(error)}`);
  }
}

function parse(schema: z.ZodType, value: unknown, where: string): unknown {
  const { success, data, error } = schema.safeParse(value);
  if (success) return data;
  const problems = error.issues
    .slice(0, 20)
    .map(({ path, message }) => `${[where, ...path].join('.')}: ${message}.`);
  throw new DavitError('invalid-input', problems.join(' '));
}

export function hal(status: number, resource: object, headers: Headers = {}): Answer {
  return Answer.json(status, resource, { 'Content-Type': 'application/hal+json', ...headers });
}

/** One resource with its version. A new one also says where it is. */
export function halResource(status: number, resource: { _links: { self: Link } }, version: string): Answer {
  return hal(status, resource, {
    ETag: `"${version}"`,
    ...(status === 201 && { Location: resource._links.self.href }),
  });
}
