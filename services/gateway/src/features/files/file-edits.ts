import { isDeepStrictEqual } from 'node:util';
import { type Caller, type MoveRequest, required, type Written } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { FileReader } from './file-reader.js';
import { Files } from './files.js';
import { anchoredAt, childOf, FileLocator, type LocatedFile, locatedIn, targetAt } from './located-file.js';

/** What a file, or its copy, is to be like. What is absent stays as it is. */
export interface FileEdit {
  readonly name?: string | undefined;
  /** Gives the id of the folder. It is not asked for the root, which cannot have one. */
  readonly parentId?: (() => string) | undefined;
  readonly mtime?: number | undefined;
  readonly favorite?: boolean | undefined;
  readonly onConflict: 'cancel' | 'replace' | 'rename';
  readonly ifMatch: string[];
}

interface Plan {
  /** Absent for the root. */
  readonly folder: LocatedFile | undefined;
  readonly transfer: Omit<MoveRequest, '$typeName' | 'change'>;
}

/** Turns the wish for how a file should be into the changes that make it so. */
@Injectable()
export class FileEdits {
  constructor(
    private readonly files: Files,
    private readonly locator: FileLocator,
    private readonly reader: FileReader,
  ) {}

  async apply(caller: Caller, file: LocatedFile, edit: FileEdit): Promise<LocatedFile> {
    const placed = await this.place(file, await this.plan(caller, file, edit));
    const { favorite = file.node.favorite } = edit;
    if (favorite !== file.node.favorite) await this.files.patch({ ...targetAt(caller, placed), favorite });
    return { ...placed, node: { ...placed.node, favorite } };
  }

  async copy(
    caller: Caller,
    file: LocatedFile,
    edit: FileEdit,
  ): Promise<{ folder: LocatedFile; written: Written }> {
    const { folder, transfer } = await this.plan(caller, file, edit);
    if (!folder) throw new DavitError('forbidden', 'The root folder cannot be copied.');
    return { folder, written: await this.files.copy(transfer) };
  }

  private async place(file: LocatedFile, { folder, transfer }: Plan): Promise<LocatedFile> {
    const { caller, path, conditions, mtime } = transfer;
    if (folder && !isDeepStrictEqual(path, transfer.destination))
      return locatedIn(folder, required((await this.files.move(transfer)).node));
    const { node } =
      mtime === undefined
        ? await this.reader.lookup({ caller, path, conditions })
        : await this.files.patch({ caller, path, conditions, mtime });
    return { ...file, node: required(node) };
  }

  private async plan(caller: Caller, file: LocatedFile, edit: FileEdit): Promise<Plan> {
    const { name = file.node.name, parentId, mtime, onConflict, ifMatch } = edit;
    if (file.parentId === 0 && (parentId || name !== ''))
      throw new DavitError('forbidden', 'The root folder cannot be moved or renamed.');
    const folder =
      file.parentId === 0
        ? undefined
        : await this.locator.byId(caller, parentId?.() ?? String(file.parentId));
    const transfer = {
      caller,
      path: file.path,
      conditions: anchoredAt(folder ? [file, folder] : [file], ifMatch),
      destination: folder ? childOf(folder, name) : [],
      overwrite: onConflict === 'replace',
      rename: onConflict === 'rename',
      mtime: mtime === file.node.mtime ? undefined : mtime,
    };
    return { folder, transfer };
  }
}
