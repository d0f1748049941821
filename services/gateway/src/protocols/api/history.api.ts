import {
  fileSchema,
  isoTime,
  type Link,
  pageOf,
  pageQuery,
  trashEntrySchema,
  versionSchema,
} from '@davit/api';
import { required, type TrashEntry } from '@davit/contracts';
import { Controller } from '@nestjs/common';
import type { z } from 'zod';
import { numberIn } from '../../base/ids/number-in.js';
import { History } from '../../features/history/history.js';
import { Answer } from '../../http/exchange/answer.js';
import { Downloads } from '../../http/transfers/downloads.js';
import { fileAnswer } from './file-resource.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const LIST_TRASH = operation({
  method: 'GET',
  path: '/trash',
  summary: 'What has been deleted, newest first',
  access: 'files',
  query: pageQuery,
  gives: pageOf('entries', trashEntrySchema),
});
const EMPTY_TRASH = operation({
  method: 'DELETE',
  path: '/trash',
  summary: 'Purge the whole trash',
  access: 'files',
});
const READ_ENTRY = operation({
  method: 'GET',
  path: '/trash/{id}',
  summary: 'Read an entry',
  access: 'files',
  gives: trashEntrySchema,
});
const PURGE_ENTRY = operation({
  method: 'DELETE',
  path: '/trash/{id}',
  summary: 'Purge an entry',
  access: 'files',
});
const RESTORE_ENTRY = operation({
  method: 'POST',
  path: '/trash/{id}/restorations',
  summary: 'Put an entry back',
  access: 'files',
  status: 201,
  gives: fileSchema,
});
const LIST_VERSIONS = operation({
  method: 'GET',
  path: '/files/{id}/versions',
  summary: 'What a file held before, newest first',
  access: 'files',
  gives: pageOf('versions', versionSchema),
});
const DOWNLOAD_VERSION = operation({
  method: 'GET',
  path: '/files/{id}/versions/{version}/content',
  summary: 'Download a version',
  access: 'files',
  gives: 'bytes',
});
const RESTORE_VERSION = operation({
  method: 'POST',
  path: '/files/{id}/versions/{version}/restorations',
  summary: "Make a version the file's content",
  access: 'files',
  honoursIfMatch: true,
  gives: fileSchema,
});

@Controller()
export class HistoryApi {
  constructor(
    private readonly history: History,
    private readonly downloads: Downloads,
  ) {}

  @Serves(LIST_TRASH)
  async listTrash({
    exchange: { caller },
    links,
    query: { after = '0', limit },
  }: ApiRequest<typeof LIST_TRASH>): Promise<Answer> {
    const entries = await this.history.listTrash(caller, numberIn(after), limit);
    return hal(
      200,
      links.page(
        'entries',
        entries.map((entry) => represent(links, entry)),
        entries[limit - 1]?.id.toString(),
      ),
    );
  }

  @Serves(EMPTY_TRASH)
  async empty({ exchange }: ApiRequest<typeof EMPTY_TRASH>): Promise<Answer> {
    await this.history.purge(exchange.caller);
    return new Answer(204);
  }

  @Serves(READ_ENTRY)
  async read({ exchange: { caller }, links, param }: ApiRequest<typeof READ_ENTRY>): Promise<Answer> {
    return hal(
      200,
      represent(links, required((await this.history.readTrash({ caller, id: numberIn(param('id')) })).entry)),
    );
  }

  @Serves(PURGE_ENTRY)
  async purge({ exchange, param }: ApiRequest<typeof PURGE_ENTRY>): Promise<Answer> {
    await this.history.purge(exchange.caller, numberIn(param('id')));
    return new Answer(204);
  }

  @Serves(RESTORE_ENTRY)
  async restore({ exchange, links, param }: ApiRequest<typeof RESTORE_ENTRY>): Promise<Answer> {
    return fileAnswer(201, links, await this.history.restore(exchange.caller, numberIn(param('id'))));
  }

  @Serves(LIST_VERSIONS)
  async listVersions({ exchange, links, param }: ApiRequest<typeof LIST_VERSIONS>): Promise<Answer> {
    const versions = (await this.history.versions(exchange.caller, param('id'))).map(
      ({ number, replaced, node }) => {
        const { id, size, etag, mtime } = required(node);
        const own = (part: string): Link => links.to('files', id, 'versions', number, part);
        return {
          id: number,
          size,
          etag,
          modified: isoTime(mtime),
          replaced: isoTime(replaced),
          _links: { content: own('content'), restorations: own('restorations') },
        };
      },
    );
    return hal(200, links.page('versions', versions, undefined));
  }

  @Serves(DOWNLOAD_VERSION)
  async downloadVersion({ exchange, param }: ApiRequest<typeof DOWNLOAD_VERSION>): Promise<Answer> {
    const { node, blobs } = await this.history.version(exchange.caller, param('id'), param('version'));
    return this.downloads.sendFound(exchange, required(node), { blobs });
  }

  @Serves(RESTORE_VERSION)
  async restoreVersion({
    exchange,
    links,
    param,
    ifMatch,
  }: ApiRequest<typeof RESTORE_VERSION>): Promise<Answer> {
    return fileAnswer(
      200,
      links,
      await this.history.restoreVersion(exchange.caller, param('id'), param('version'), ifMatch),
    );
  }
}

function represent(
  links: Links,
  { id, node, path, deleted, deletedBy, expires }: TrashEntry,
): z.output<typeof trashEntrySchema> {
  const { id: fileId, name, isFolder, size } = required(node);
  return {
    ...{ id, fileId, name, path, size, deletedBy },
    type: isFolder ? 'folder' : 'file',
    deleted: isoTime(deleted),
    expires: isoTime(expires),
    _links: { self: links.to('trash', id), restorations: links.to('trash', id, 'restorations') },
  };
}
