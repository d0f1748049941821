import { fileEditSchema, fileSchema, onConflict, pageOf, pageQuery } from '@davit/api';
import { Sort } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath, isPlainText, parsePath } from '@davit/paths';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { type FileEdit, FileEdits } from '../../features/files/file-edits.js';
import { FileReader } from '../../features/files/file-reader.js';
import { Files } from '../../features/files/files.js';
import {
  anchoredAt,
  checkIs,
  childOf,
  FileLocator,
  type LocatedFile,
  locatedIn,
  targetAt,
} from '../../features/files/located-file.js';
import { Answer } from '../../http/exchange/answer.js';
import { fileAnswer, representFile, secondsOf, writtenInto } from './file-resource.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const conflictQuery = z.strictObject({ onConflict });
const listQuery = pageQuery.extend({
  sort: z.enum(['name', 'size', 'modified']).default('name'),
  order: z.enum(['asc', 'desc']).default('asc'),
});

const FIND = operation({
  method: 'GET',
  path: '/files',
  summary: 'Read a file or folder by its path',
  access: 'files',
  query: z.strictObject({ path: z.string().default('/') }),
  gives: fileSchema,
});
const READ = operation({
  method: 'GET',
  path: '/files/{id}',
  summary: 'Read a file or folder',
  access: 'files',
  gives: fileSchema,
});
const EDIT = operation({
  ...READ,
  method: 'PUT',
  summary: 'Rename, move, set the time, or mark as a favourite',
  query: conflictQuery,
  body: fileEditSchema,
  honoursIfMatch: true,
});
const REMOVE = operation({
  ...READ,
  method: 'DELETE',
  summary: 'Delete a file or folder',
  honoursIfMatch: true,
  gives: undefined,
});
const LIST = operation({
  method: 'GET',
  path: '/files/{id}/children',
  summary: 'List a folder',
  access: 'files',
  query: listQuery,
  gives: pageOf('children', fileSchema),
});
const COPY = operation({
  ...EDIT,
  method: 'POST',
  path: '/files/{id}/copies',
  summary: 'Copy, under another name or into another parent',
  status: 201,
});
const MAKE_FOLDER = operation({
  method: 'POST',
  path: '/files/{id}/folders',
  summary: 'Create a folder in this one',
  access: 'files',
  query: z.strictObject({ onConflict: z.enum(['cancel', 'rename']).default('cancel') }),
  body: z.strictObject({ name: z.string() }),
  status: 201,
  gives: fileSchema,
});

const SORTS = { name: Sort.UNSPECIFIED, size: Sort.SIZE, modified: Sort.MTIME };

/** The tree. Bytes go through `ContentApi`. */
@Controller()
export class FilesApi {
  constructor(
    private readonly files: Files,
    private readonly edits: FileEdits,
    private readonly locator: FileLocator,
    private readonly reader: FileReader,
  ) {}

  @Serves(FIND)
  async find({ exchange, links, query }: ApiRequest<typeof FIND>): Promise<Answer> {
    return fileAnswer(200, links, await this.locator.byPath(exchange.caller, parsePath(query.path)));
  }

  @Serves(READ)
  async read({ exchange, links, param }: ApiRequest<typeof READ>): Promise<Answer> {
    return fileAnswer(200, links, await this.locator.byId(exchange.caller, param('id')));
  }

  @Serves(LIST)
  async list({ exchange, links, param, query }: ApiRequest<typeof LIST>): Promise<Answer> {
    const folder = await this.locator.byId(exchange.caller, param('id'));
    checkIs('folder', folder);
    const { children, next } = await this.reader.listPage({
      caller: exchange.caller,
      path: folder.path,
      conditions: anchoredAt([folder]),
      sort: SORTS[query.sort],
      descending: query.order === 'desc',
      after: query.after === undefined ? undefined : parsePosition(query.after),
      limit: query.limit,
    });
    const after = next && `${next.value}/${next.name}`;
    return hal(
      200,
      links.page(
        'children',
        children.map((child) => representFile(links, locatedIn(folder, child))),
        after,
      ),
    );
  }

  @Serves(MAKE_FOLDER)
  async makeFolder({ exchange, links, param, query, body }: ApiRequest<typeof MAKE_FOLDER>): Promise<Answer> {
    const folder = await this.locator.byId(exchange.caller, param('id'));
    const target = {
      caller: exchange.caller,
      path: childOf(folder, body.name),
      conditions: anchoredAt([folder]),
    };
    const written = await this.files.makeFolder({
      ...target,
      rename: query.onConflict === 'rename',
    });
    return writtenInto(links, folder, written);
  }

  @Serves(EDIT)
  async edit(request: ApiRequest<typeof EDIT>): Promise<Answer> {
    const { exchange, links, param } = request;
    const file = await this.locator.byId(exchange.caller, param('id'));
    return fileAnswer(200, links, await this.edits.apply(exchange.caller, file, editOf(file, request)));
  }

  @Serves(COPY)
  async copy(request: ApiRequest<typeof COPY>): Promise<Answer> {
    const { exchange, links, param } = request;
    const file = await this.locator.byId(exchange.caller, param('id'));
    const { folder, written } = await this.edits.copy(exchange.caller, file, editOf(file, request));
    return writtenInto(links, folder, written);
  }

  @Serves(REMOVE)
  async remove({ exchange, param, ifMatch }: ApiRequest<typeof REMOVE>): Promise<Answer> {
    const file = await this.locator.byId(exchange.caller, param('id'));
    await this.files.remove(targetAt(exchange.caller, file, ifMatch));
    return new Answer(204);
  }
}

function editOf(
  file: LocatedFile,
  { links, query, body, ifMatch }: ApiRequest<typeof EDIT | typeof COPY>,
): FileEdit {
  const { name, path = formatPath(file.path), modified, favorite, _links: { parent } = {} } = body;
  if (path !== formatPath(file.path) && name === undefined && !parent) {
    throw new DavitError('invalid-input', 'The path cannot be set. Set "name", or the link "parent".');
  }
  const parentId = parent && ((): string => links.idIn('files', parent));
  return { name, parentId, mtime: secondsOf(modified), favorite, onConflict: query.onConflict, ifMatch };
}

function parsePosition(text: string): { value: number; name: string } {
  const [, value, name] = /^(\d{1,15})\/(.+)$/s.exec(text) ?? [];
  if (name === undefined || !isPlainText(name))
    throw new DavitError('invalid-input', 'To get the next page, follow the link "next".');
  return { value: Number(value), name };
}
