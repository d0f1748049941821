import { fileSchema, hashSchema, onConflict, timeSchema } from '@davit/api';
import { required } from '@davit/contracts';
import { parseEtags } from '@davit/webdav';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { CHECKSUM_ALGORITHMS } from '../../base/content/checksums.js';
import { FileReader } from '../../features/files/file-reader.js';
import { Files } from '../../features/files/files.js';
import { anchoredAt, checkIs, childOf, FileLocator, targetAt } from '../../features/files/located-file.js';
import type { Answer } from '../../http/exchange/answer.js';
import { Downloads } from '../../http/transfers/downloads.js';
import { incomingFileOf } from '../../http/transfers/file-body.js';
import { fileAnswer, secondsOf, writtenInto } from './file-resource.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const modified = timeSchema.optional();

const DOWNLOAD = operation({
  method: 'GET',
  path: '/files/{id}/content',
  summary: 'Download a file, or a range of it',
  access: 'files',
  gives: 'bytes',
});
const OVERWRITE = operation({
  ...DOWNLOAD,
  method: 'PUT',
  summary: "Replace a file's content",
  query: z.strictObject({ modified }),
  takesBytes: true,
  honoursIfMatch: true,
  gives: fileSchema,
});
const UPLOAD = operation({
  ...OVERWRITE,
  method: 'POST',
  path: '/files/{id}/children',
  summary: 'Upload a file into a folder',
  query: z.strictObject({ name: z.string(), onConflict, modified }),
  status: 201,
});
const HASH = operation({
  method: 'GET',
  path: '/files/{id}/hash',
  summary: 'The hash of a file, computed if it is not stored',
  access: 'files',
  query: z.strictObject({
    algorithm: z
      .string()
      .toUpperCase()
      .pipe(z.enum(CHECKSUM_ALGORITHMS))
      .default('SHA1')
      .describe(CHECKSUM_ALGORITHMS.join(', ')),
  }),
  gives: hashSchema,
});

@Controller()
export class ContentApi {
  constructor(
    private readonly locator: FileLocator,
    private readonly downloads: Downloads,
    private readonly reader: FileReader,
    private readonly files: Files,
  ) {}

  @Serves(DOWNLOAD)
  async download({ exchange, param, ifMatch }: ApiRequest<typeof DOWNLOAD>): Promise<Answer> {
    const file = await this.locator.byId(exchange.caller, param('id'));
    checkIs('file', file);
    const conditions = {
      ...anchoredAt([file], ifMatch),
      ifNoneMatch: parseEtags(exchange.header('if-none-match'), 'weak'),
    };
    return this.downloads.send(exchange, { caller: exchange.caller, path: file.path, conditions });
  }

  @Serves(OVERWRITE)
  async overwrite({ exchange, links, param, query, ifMatch }: ApiRequest<typeof OVERWRITE>): Promise<Answer> {
    const file = await this.locator.byId(exchange.caller, param('id'));
    const target = targetAt(exchange.caller, file, ifMatch);
    const { node } = await this.files.put(
      target,
      { mtime: secondsOf(query.modified) },
      incomingFileOf(exchange),
    );
    return fileAnswer(200, links, { ...file, node: required(node) });
  }

  @Serves(UPLOAD)
  async upload({ exchange, links, param, query, ifMatch }: ApiRequest<typeof UPLOAD>): Promise<Answer> {
    const folder = await this.locator.byId(exchange.caller, param('id'));
    const conditions = {
      ...anchoredAt([folder], ifMatch),
      ifNoneMatch: query.onConflict === 'cancel' ? ['*'] : [],
    };
    const target = {
      caller: exchange.caller,
      path: childOf(folder, query.name),
      conditions,
      rename: query.onConflict === 'rename',
    };
    return writtenInto(
      links,
      folder,
      await this.files.put(target, { mtime: secondsOf(query.modified) }, incomingFileOf(exchange)),
    );
  }

  @Serves(HASH)
  async hash({ exchange, links, param, query: { algorithm } }: ApiRequest<typeof HASH>): Promise<Answer> {
    const file = await this.locator.byId(exchange.caller, param('id'), true);
    const value = await this.reader.hash(file, algorithm, () => !exchange.isAbandoned);
    const { id, etag } = file.node;
    return hal(200, { algorithm, value, etag, _links: { self: links.here(), file: links.to('files', id) } });
  }
}
