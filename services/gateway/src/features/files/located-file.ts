import { create } from '@bufbuild/protobuf';
import { Bus, type Client } from '@davit/bus';
import {
  type Caller,
  type Conditions,
  ConditionsSchema,
  type Found,
  type LookupResponse,
  MetadataService,
  type Node,
  required,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { checkPath, formatPath, normalizeName } from '@davit/paths';
import { Injectable } from '@nestjs/common';

/** A node of the caller's, and where it was a moment ago. */
export interface LocatedFile {
  readonly node: Node;
  readonly path: string[];
  /** Zero for the root. */
  readonly parentId: number;
}

/** A file's facts, and the way to its bytes. */
export type FoundFile = Pick<LookupResponse, 'blobs' | 'backing'>;

/** What a request is about, and what must hold there. */
export interface Target {
  readonly caller: Caller;
  readonly path: string[];
  readonly conditions: Conditions;
}

/** Finds the files that a request names. */
@Injectable()
export class FileLocator {
  private readonly metadata: Client<typeof MetadataService>;

  constructor(bus: Bus) {
    this.metadata = bus.client(MetadataService);
  }

  async byId(caller: Caller, id: string, blobs = false): Promise<LocatedFile & FoundFile> {
    if (!/^\d{1,15}$/.test(id)) throw new DavitError('not-found', 'The id of a file is a number.');
    const found = await this.metadata.lookup({ caller, id: Number(id), blobs, details: { favorites: true } });
    return { ...found, node: required(found.node) };
  }

  async byPath(caller: Caller, path: string[]): Promise<LocatedFile> {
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

export function targetAt(caller: Caller, file: LocatedFile, ifMatch: string[] = []): Target {
  return { caller, path: file.path, conditions: anchoredAt([file], ifMatch) };
}

export function checkIs(kind: 'file' | 'folder', { node, path }: LocatedFile): void {
  if (node.isFolder !== (kind === 'folder'))
    throw new DavitError('conflict', `${formatPath(path)} is not a ${kind}.`);
}

export function childOf(folder: Pick<LocatedFile, 'path'>, name: string): string[] {
  const path = [...folder.path, normalizeName(name)];
  checkPath(path);
  return path;
}

/** A node that is directly in `folder`. */
export function locatedIn(folder: LocatedFile, node: Node): LocatedFile {
  return { node, path: [...folder.path, node.name], parentId: folder.node.id };
}
