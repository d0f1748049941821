import { type ApiFile, isoTime, type Link, permissionNames } from '@davit/api';
import { hasPreview, required, type Written } from '@davit/contracts';
import { formatPath } from '@davit/paths';
import { parseChecksums } from '../../base/content/checksums.js';
import { mediaTypeOf } from '../../base/content/media-type.js';
import { type LocatedFile, locatedIn } from '../../features/files/located-file.js';
import { usableTime } from '../../features/files/times.js';
import type { Answer } from '../../http/exchange/answer.js';
import type { Links } from './links.js';
import { halResource } from './operation.js';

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
