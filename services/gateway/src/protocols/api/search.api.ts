import { type ApiFilter, fileSchema, filterSchema, pageOf, pageQuery } from '@davit/api';
import { DavitError, explain } from '@davit/errors';
import { parsePath } from '@davit/paths';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { numberIn } from '../../base/ids/number-in.js';
import { FileSearch } from '../../features/search/file-search.js';
import {
  allOf,
  anyOf,
  checkOffset,
  escapeLike,
  type FilterInit,
  mediaTypeLike,
  nameLike,
  not,
  testCounter,
  within,
} from '../../features/search/filters.js';
import type { Answer } from '../../http/exchange/answer.js';
import { representFile } from './file-resource.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const MAX_FILTER_LENGTH = 8192;

const SEARCH = operation({
  method: 'GET',
  path: '/search',
  summary: "Find files and folders in the caller's whole view",
  access: 'files',
  query: pageQuery.extend({
    name: z.string().optional().describe('With * and ? as wildcards. Without one, any name that holds it.'),
    mediaType: z.string().optional().describe('Such as image/png, or a group such as image.'),
    favorite: z.stringbool().optional(),
    filter: z
      .string()
      .max(MAX_FILTER_LENGTH)
      .optional()
      .describe(
        'JSON with any of: name, mediaType, type, minSize, maxSize, modifiedSince, modifiedUntil, favorite, and, or, not.',
      ),
    path: z.string().default('/'),
    sort: z.enum(['name', 'size', 'modified']).default('modified'),
    order: z.enum(['asc', 'desc']).default('desc'),
  }),
  gives: pageOf('files', fileSchema),
});

@Controller()
export class SearchApi {
  constructor(private readonly files: FileSearch) {}

  @Serves(SEARCH)
  async search({ exchange: { caller }, links, query }: ApiRequest<typeof SEARCH>): Promise<Answer> {
    const { name, mediaType, favorite, sort, limit, after = '0' } = query;
    const filter = toFilter(
      {
        name: name === undefined || /[*?]/.test(name) ? name : `*${name}*`,
        mediaType,
        favorite,
        and: query.filter === undefined ? [] : [parseFilter(query.filter)],
      },
      testCounter(),
    );
    const offset = checkOffset(numberIn(after));
    const order = [{ by: sort === 'modified' ? 'mtime' : sort, descending: query.order === 'desc' }];
    const { files, more } = await this.files.find({
      caller,
      path: parsePath(query.path),
      filter,
      order,
      offset,
      limit,
      details: { favorites: true },
    });
    return hal(
      200,
      links.page(
        'files',
        files.map((file) => representFile(links, file)),
        more ? String(offset + limit) : undefined,
      ),
    );
  }
}

function parseFilter(text: string): ApiFilter {
  try {
    return filterSchema.parse(JSON.parse(text));
  } catch (error) {
    throw new DavitError(
      'invalid-input',
      `The filter cannot be read: ${error instanceof z.ZodError ? z.prettifyError(error) : explain(error)}`,
    );
  }
}

function toFilter(given: ApiFilter, count: () => void): FilterInit {
  count();
  const {
    name,
    mediaType,
    type,
    minSize,
    maxSize,
    modifiedSince,
    modifiedUntil,
    favorite,
    and = [],
    or,
  } = given;
  const seconds = (time: string | undefined): number | undefined =>
    time === undefined ? undefined : Math.floor(Date.parse(time) / 1000);
  const filters = [
    within('size', minSize, maxSize),
    within('mtime', seconds(modifiedSince), seconds(modifiedUntil)),
    ...and.map((each) => toFilter(each, count)),
  ];
  if (name !== undefined) filters.push(nameLike(escapeLike(name).replaceAll('*', '%').replaceAll('?', '_')));
  if (mediaType !== undefined)
    filters.push(mediaTypeLike(mediaType.includes('/') ? mediaType : `${mediaType}/*`));
  if (type !== undefined) filters.push({ test: { case: 'folder', value: type === 'folder' } });
  if (favorite !== undefined) filters.push({ test: { case: 'favorite', value: favorite } });
  if (or) filters.push(anyOf(or.map((each) => toFilter(each, count))));
  if (given.not) filters.push(not(toFilter(given.not, count)));
  return allOf(filters);
}
