import { isDeepStrictEqual } from 'node:util';
import { fileEditSchema, fileSchema, onConflict, pageOf, pageQuery } from '@davit/api';
import { Bus, type Client } from '@davit/bus';
import { BrowseService, MetadataService, type MoveRequest, required, Sort } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath, isPlainText, parsePath } from '@davit/paths';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { Files } from '../../features/files/files.js';
import {
  anchoredAt,
  checkIs,
  childOf,
  fileAnswer,
  FileLocator,
  type LocatedFile,
  locatedIn,
  representFile,
  secondsOf,
  writtenInto,
} from '../../features/files/located-file.js';
import { Answer } from '../../http/exchange/answer.js';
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
  private readonly metadata: Client<typeof MetadataService>;
  private readonly browse: Client<typeof BrowseService>;

  constructor(
    bus: Bus,
    private readonly files: Files,
    private readonly locator: FileLocator,
  ) {
    this.metadata = bus.client(MetadataService);
    this.browse = bus.client(BrowseService);
  }

  @Serves(FIND)
  async find({ exchange, links, query }: ApiRequest<typeof FIND>): Promise<Answer> {
    return fileAnswer(200, links, await this.locator.byPath(exchange, parsePath(query.path)));
  }

  @Serves(READ)
  async read({ exchange, links, param }: ApiRequest<typeof READ>): Promise<Answer> {
    return fileAnswer(200, links, await this.locator.byId(exchange, param('id')));
  }

  @Serves(LIST)
  async list({ exchange, links, param, query }: ApiRequest<typeof LIST>): Promise<Answer> {
    const folder = await this.locator.byId(exchange, param('id'));
    checkIs('folder', folder);
    const { children, next } = await this.browse.listPage({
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
    const folder = await this.locator.byId(exchange, param('id'));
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
    const { file, folder, transfer } = await this.plan(request);
    const { caller, path, conditions, mtime } = transfer;
    if (folder && !isDeepStrictEqual(path, transfer.destination)) {
      const written = await this.files.move(transfer);
      return this.marked(
        request,
        locatedIn(folder, { ...required(written.node), favorite: file.node.favorite }),
      );
    }
    const { node } =
      mtime === undefined
        ? await this.metadata.lookup({ caller, path, conditions })
        : await this.files.patch({ caller, path, conditions, mtime });
    return this.marked(request, { ...file, node: { ...required(node), favorite: file.node.favorite } });
  }

  @Serves(COPY)
  async copy(request: ApiRequest<typeof COPY>): Promise<Answer> {
    const { folder, transfer } = await this.plan(request);
    if (!folder) throw new DavitError('forbidden', 'The root folder cannot be copied.');
    const written = await this.files.copy(transfer);
    return writtenInto(request.links, folder, written);
  }

  @Serves(REMOVE)
  async remove({ exchange, param, ifMatch }: ApiRequest<typeof REMOVE>): Promise<Answer> {
    const file = await this.locator.byId(exchange, param('id'));
    await this.files.remove({
      caller: exchange.caller,
      path: file.path,
      conditions: anchoredAt([file], ifMatch),
    });
    return new Answer(204);
  }

  private async marked(
    { exchange: { caller }, links, body }: ApiRequest<typeof EDIT>,
    file: LocatedFile,
  ): Promise<Answer> {
    const { favorite = file.node.favorite } = body;
    if (favorite !== file.node.favorite)
      await this.files.patch({ caller, path: file.path, conditions: anchoredAt([file]), favorite });
    return fileAnswer(200, links, { ...file, node: { ...file.node, favorite } });
  }

  /** Where an edited representation puts the file. `folder` is absent for the root. */
  private async plan({
    exchange,
    links,
    param,
    query,
    body,
    ifMatch,
  }: ApiRequest<typeof EDIT | typeof COPY>): Promise<Plan> {
    const file = await this.locator.byId(exchange, param('id'));
    const { name = file.node.name, path = formatPath(file.path), modified, _links: { parent } = {} } = body;
    if (path !== formatPath(file.path) && body.name === undefined && !parent) {
      throw new DavitError('invalid-input', 'The path cannot be set. Set "name", or the link "parent".');
    }
    if (file.parentId === 0 && (parent || name !== ''))
      throw new DavitError('forbidden', 'The root folder cannot be moved or renamed.');
    const folder =
      file.parentId === 0
        ? undefined
        : await this.locator.byId(exchange, parent ? links.idIn('files', parent) : String(file.parentId));
    const mtime = secondsOf(modified);
    const transfer = {
      caller: exchange.caller,
      path: file.path,
      conditions: anchoredAt(folder ? [file, folder] : [file], ifMatch),
      destination: folder ? childOf(folder, name) : [],
      overwrite: query.onConflict === 'replace',
      rename: query.onConflict === 'rename',
      mtime: mtime === file.node.mtime ? undefined : mtime,
    };
    return { file, folder, transfer };
  }
}

interface Plan {
  readonly file: LocatedFile;
  readonly folder: LocatedFile | undefined;
  readonly transfer: Omit<MoveRequest, '$typeName' | 'change'>;
}

function parsePosition(text: string): { value: number; name: string } {
  const [, value, name] = /^(\d{1,15})\/(.+)$/s.exec(text) ?? [];
  if (name === undefined || !isPlainText(name))
    throw new DavitError('invalid-input', 'To get the next page, follow the link "next".');
  return { value: Number(value), name };
}
