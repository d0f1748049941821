import { create } from '@bufbuild/protobuf';
import { type ApiFile, isoTime, type Link, permissionNames } from '@davit/api';
import { Bus, type Client } from '@davit/bus';
import {
  type Conditions,
  ConditionsSchema,
  type Found,
  hasPreview,
  MetadataService,
  type Node,
  required,
  type Written,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { checkPath, formatPath } from '@davit/paths';
import { Injectable } from '@nestjs/common';
import { parseChecksums } from '../../base/content/checksums.js';
import { mediaTypeOf } from '../../base/content/media-type.js';
import type { Answer } from '../../http/exchange/answer.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import type { Links } from '../../protocols/api/links.js';
import { halResource } from '../../protocols/api/operation.js';
import type { FoundFile } from './files.js';
import { usableTime } from './times.js';

/** A node of the caller's, and where it was a moment ago. */
export interface LocatedFile {
  readonly node: Node;
  readonly path: string[];
  /** Zero for the root. */
  readonly parentId: number;
}

/** Finds the files that the API names by id. */
@Injectable()
export class FileLocator {
  private readonly metadata: Client<typeof MetadataService>;

  constructor(bus: Bus) {
    this.metadata = bus.client(MetadataService);
  }

  async byId({ caller }: Exchange, id: string, blobs = false): Promise<LocatedFile & FoundFile> {
    if (!/^\d{1,15}$/.test(id)) throw new DavitError('not-found', 'The id of a file is a number.');
    const found = await this.metadata.lookup({ caller, id: Number(id), blobs, details: { favorites: true } });
    return { ...found, node: required(found.node) };
  }

  async byPath({ caller }: Exchange, path: string[]): Promise<LocatedFile> {
    const found = await this.metadata.lookup({ caller, path, details: { favorites: true } });
    return { ...found, node: required(found.node) };
  }
}

export function locatedFrom({ node, path, parentId }: Found): LocatedFile {
  return { node: required(node), path, parentId };
}

/** Conditions under which a path still means the file that was found there. */
export function anchoredAt(files: readonly LocatedFile[], ifMatch: string[] = []): Conditions {
  return create(ConditionsSchema, {
    ifMatch,
    anchors: files.map(({ node, path }) => ({ path, id: node.id })),
  });
}

export function checkIs(kind: 'file' | 'folder', { node, path }: LocatedFile): void {
  if (node.isFolder !== (kind === 'folder'))
    throw new DavitError('conflict', `${formatPath(path)} is not a ${kind}.`);
}

export function childOf(folder: Pick<LocatedFile, 'path'>, name: string): string[] {
  const path = [...folder.path, name.normalize('NFC')];
  checkPath(path);
  return path;
}

/** A node that is directly in `folder`. */
export function locatedIn(folder: LocatedFile, node: Node): LocatedFile {
  return { node, path: [...folder.path, node.name], parentId: folder.node.id };
}

export function representFile(links: Links, { node, path, parentId }: LocatedFile): ApiFile {
  const { id, name, isFolder, size, etag } = node;
  const own = (part: string): Link => links.to('files', id, part);
  return {
    id,
    name,
    path: formatPath(path),
    type: isFolder ? 'folder' : 'file',
    size,
    etag,
    mediaType: isFolder ? undefined : mediaTypeOf(name),
    modified: isoTime(node.mtime),
    created: isoTime(node.created),
    permissions: permissionNames(node.permissions),
    owner: node.ownerId || undefined,
    favorite: node.favorite,
    checksums: Object.fromEntries(parseChecksums(node.checksums)),
    _links: {
      self: links.to('files', id),
      ...(parentId !== 0 && { parent: links.to('files', parentId), copies: own('copies') }),
      ...(isFolder
        ? {
            children: own('children'),
            folders: own('folders'),
            upload: links.template(own('children'), '{?name,onConflict,modified}'),
          }
        : {
            content: own('content'),
            hash: links.template(own('hash'), '{?algorithm}'),
            versions: own('versions'),
          }),
      shares: links.template(links.to('shares'), `?file=${id}{&received}`),
      preview: hasPreview(node) ? links.template(own('preview'), '{?width,height,mode}') : undefined,
    },
  };
}

export function fileAnswer(status: number, links: Links, file: LocatedFile): Answer {
  return halResource(status, representFile(links, file), file.node.etag);
}

export function writtenInto(links: Links, folder: LocatedFile, written: Written | undefined): Answer {
  return fileAnswer(written?.created ? 201 : 200, links, locatedIn(folder, required(written?.node)));
}

export function secondsOf(time: string | undefined): number | undefined {
  return time === undefined ? undefined : usableTime(Date.parse(time) / 1000);
}
