import { create } from '@bufbuild/protobuf';
import { Bus, type Client } from '@davit/bus';
import { type Settings, SETTINGS } from '@davit/config';
import { ContentStore, homeScope } from '@davit/content';
import {
  type Backing,
  BlobRefSchema,
  type Caller,
  type Conditions,
  ConditionsSchema,
  type CopyRequest,
  type MakeFolderRequest,
  MakeFolderRequestSchema,
  MetadataService,
  type MoveRequest,
  MoveRequestSchema,
  newChange,
  type Node,
  ON_MOUNT,
  PutRequestSchema,
  type RemoveRequest,
  RemoveRequestSchema,
  required,
  sendChange,
  type Written,
} from '@davit/contracts';
import { allOrFirstFailure, DavitError, isKind, isStale } from '@davit/errors';
import { checkPath, formatPath, isWithin, NameValidator } from '@davit/paths';
import { Inject, Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Operations } from './operations.js';
import { Reads } from './reads.js';

const PARALLEL_FILES = 4;

/** A file or folder that has been copied, as it was then. */
interface Copied {
  readonly path: string[];
  readonly node: Node;
}

/** Copies that involve external storage, and moves between storages. They go file by file, so the copies have new ids. */
@Injectable()
export class Transfers {
  private readonly metadata: Client<typeof MetadataService>;
  private readonly names: NameValidator;

  constructor(
    bus: Bus,
    private readonly operations: Operations,
    private readonly reads: Reads,
    private readonly content: ContentStore,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.metadata = bus.client(MetadataService);
    this.names = new NameValidator(settings.deniedNames);
  }

  async move(request: MoveRequest): Promise<Written | undefined> {
    if (await this.operations.isWithinStorage(request)) return this.operations.move(request);
    const { caller, path, conditions } = request;
    const [source] = (
      await this.operations.check({
        case: 'remove',
        value: create(RemoveRequestSchema, { caller, path, conditions }),
      })
    ).ends;
    const copied: Copied[] = [];
    const written = await this.transfer(request, false, copied);
    // Only now is every copy safe. What has changed since it was copied is not removed.
    for (const { path: each, node } of source?.backing ? copied : copied.slice(-1)) {
      const removal = create(RemoveRequestSchema, {
        caller,
        path: each,
        conditions: { ...tokensIn(conditions), ifMatch: source?.backing && node.isFolder ? [] : [node.etag] },
      });
      await this.remove(removal, node.isFolder);
    }
    return written;
  }

  copy(request: CopyRequest): Promise<Written> {
    return this.transfer(request, request.shallow, []);
  }

  private async transfer(
    request: MoveRequest | CopyRequest,
    shallow: boolean,
    copied: Copied[],
  ): Promise<Written> {
    const { path, destination, conditions, overwrite, rename, mtime } = request;
    const caller = required(request.caller);
    if (isWithin(destination, path) || isWithin(path, destination))
      throw new DavitError(
        'forbidden',
        `${formatPath(path)} cannot be moved or copied into itself, or onto a folder that it is in.`,
      );
    const node = required((await this.metadata.lookup({ caller, path, conditions })).node);
    const existing = rename ? undefined : await this.nodeAt(caller, destination);
    if (existing && !overwrite) {
      throw new DavitError(
        'precondition-failed',
        `${formatPath(destination)} exists already, and the request does not allow replacing it.`,
        { reason: 'exists' },
      );
    }
    const target = { caller, path: destination, conditions: tokensIn(conditions), rename, mtime };
    const copyTo = async (to: Target): Promise<Written> => {
      if (!node.isFolder) return this.copyFile(path, to, copied);
      if (!shallow) await this.checkFolderFits(path, to);
      return this.copyFolder({ path, node }, to, shallow, copied);
    };
    if (!existing || !(existing.isFolder || node.isFolder)) return copyTo(target);

    // What is replaced stays until the copy beside it is whole.
    if (existing.isMountRoot)
      throw new DavitError(
        'forbidden',
        `${formatPath(destination)} is mounted or shared here, and cannot be replaced.`,
      );
    await this.operations.check({ case: 'remove', value: create(RemoveRequestSchema, target) });
    const beside = [
      ...destination.slice(0, -1),
      required((await copyTo({ ...target, rename: true })).node).name,
    ];
    const move = create(MoveRequestSchema, { ...target, path: beside, destination, overwrite: true });
    const moved = await sendChange((change) => this.metadata.move({ ...move, change }));
    return required(moved === ON_MOUNT ? await this.operations.move(move) : moved.written);
  }

  /** Refuses before anything is made. Each step checks again, since both ends may change meanwhile. */
  private async checkFolderFits(path: string[], target: Target): Promise<void> {
    // A copy of a folder goes where nothing is, and so has the room that a file under a free name has.
    const free = { ...target, rename: true };
    const { external } = await this.metadata.checkPut(free);
    const size = await this.survey(target.caller, path, target.path);
    await this.metadata.checkPut({ ...free, size });
    if (!external)
      await this.content.checkTakes({ bytes: size, inOneBlob: false }, this.settings.encryption === 'on');
  }

  /** Checks the paths and names that the copies would get, and returns their bytes. Listing scans what is not known yet. */
  private async survey(caller: Caller, from: string[], to: string[]): Promise<number> {
    checkPath([...to, 'x']);
    const folders: string[] = [];
    let bytes = 0;
    for await (const { children } of this.metadata.list({ caller, path: from }))
      for (const { name, isFolder, size } of children) {
        for (const folder of [from, to]) checkPath([...folder, name]);
        this.names.check(name);
        if (isFolder) folders.push(name);
        else bytes += size;
      }
    for (const name of folders) bytes += await this.survey(caller, [...from, name], [...to, name]);
    return bytes;
  }

  private async copyFolder(
    source: Copied,
    target: Target,
    shallow: boolean,
    copied: Copied[],
  ): Promise<Written> {
    const { caller, conditions } = target;
    // Through two mounts of one storage, a copy can lie inside its own source.
    checkPath([...target.path, 'x']);
    const children: Node[] = [];
    for await (const page of shallow ? [] : this.metadata.list({ caller, path: source.path }))
      children.push(...page.children);
    const made = await this.makeFolder(
      create(MakeFolderRequestSchema, { ...target, mtime: target.mtime ?? source.node.mtime }),
    );
    const below = (name: string): Target => ({
      caller,
      conditions,
      path: [...target.path.slice(0, -1), required(made.node).name, name],
    });
    const limit = pLimit(PARALLEL_FILES);
    const files = children
      .filter(({ isFolder }) => !isFolder)
      .map(({ name }) => limit(() => this.copyFile([...source.path, name], below(name), copied)));
    await allOrFirstFailure(files);
    for (const node of children.filter(({ isFolder }) => isFolder))
      await this.copyFolder({ path: [...source.path, node.name], node }, below(node.name), false, copied);
    copied.push(source);
    return made;
  }

  private async copyFile(path: string[], target: Target, copied: Copied[]): Promise<Written> {
    const { node, bytes, backing } = await this.open(target.caller, path);
    const request = create(PutRequestSchema, {
      ...target,
      checksums: node.checksums,
      mtime: target.mtime ?? node.mtime,
      created: node.created,
    });
    let written: Written | undefined;
    if ((await this.metadata.checkPut({ ...target, size: node.size })).external) {
      written = await this.operations.put(request, {
        bytes,
        size: node.size,
        checksums: () => node.checksums,
        original: backing,
      });
    } else {
      await this.content.checkTakes({ bytes: node.size, inOneBlob: true }, this.settings.encryption === 'on');
      const scope = this.settings.encryption === 'on' ? homeScope(target.caller.userKey) : undefined;
      const blob =
        node.size > 0 ? create(BlobRefSchema, await this.content.put(bytes, scope, node.size)) : undefined;
      ({ written } = await this.metadata.put({ ...request, change: newChange(), blob }));
    }
    copied.push({ path, node });
    return required(written);
  }

  private async open(
    caller: Caller,
    path: string[],
    again = true,
  ): Promise<{ node: Node; bytes: AsyncIterable<Uint8Array>; backing: Backing | undefined }> {
    const { node, blobs, backing } = await this.metadata.lookup({ caller, path, blobs: true });
    try {
      return {
        node: required(node),
        backing,
        bytes: backing
          ? await this.reads.open(backing, { start: 0, end: backing.size })
          : this.content.read(blobs),
      };
    } catch (error) {
      if (again && isStale(error)) return this.open(caller, path, false);
      throw error;
    }
  }

  private async nodeAt(caller: Caller, path: string[]): Promise<Node | undefined> {
    return (
      await this.metadata.lookup({ caller, path }).catch((error: unknown) => {
        if (!isKind(error, 'not-found')) throw error;
      })
    )?.node;
  }

  private async makeFolder(request: MakeFolderRequest): Promise<Written> {
    const made = await sendChange((change) => this.metadata.makeFolder({ ...request, change }));
    return required(made === ON_MOUNT ? await this.operations.makeFolder(request) : made.written);
  }

  private async remove(request: RemoveRequest, onlyIfEmpty: boolean): Promise<void> {
    const removed = await sendChange((change) => this.metadata.remove({ ...request, change }));
    if (removed === ON_MOUNT) await this.operations.remove(request, onlyIfEmpty);
  }
}

interface Target {
  readonly caller: Caller;
  readonly path: string[];
  readonly conditions: Conditions;
  readonly rename?: boolean;
  readonly mtime?: number | undefined;
}

/** Conditions that always hold, and still submit the request's lock tokens. */
function tokensIn(conditions: Conditions | undefined): Conditions {
  return create(ConditionsSchema, {
    ifLists: conditions?.ifLists.length ? [{ elsewhere: true }, ...conditions.ifLists] : [],
  });
}
