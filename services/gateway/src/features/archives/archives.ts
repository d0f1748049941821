import { PassThrough, Readable } from 'node:stream';
import { type Caller, required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { checkPath } from '@davit/paths';
import { Inject, Injectable } from '@nestjs/common';
import { ZipFile } from 'yazl';
import { FileReader, whileStale } from '../files/file-reader.js';

/** A zip's directory comes at its end, and waits in memory until then. */
const MAX_ENTRIES = 50_000;

/** Folders as zip files, streamed and not compressed. */
@Injectable()
export class Archives {
  constructor(@Inject(FileReader) private readonly reader: Pick<FileReader, 'lookup' | 'list' | 'open'>) {}

  /** The folder at `path`, which is called `name` in the zip. */
  async open(caller: Caller, path: string[], name: string): Promise<AsyncIterable<Uint8Array>> {
    const { knownBelow } = await this.reader.lookup({ caller, path, countUpTo: MAX_ENTRIES });
    checkCount(1 + knownBelow);
    return this.zip(caller, path, name, await this.walk(caller, path));
  }

  /** It counts again, since it also meets what had yet to be scanned. */
  private async walk(caller: Caller, top: string[]): Promise<Entry[]> {
    const entries: Entry[] = [{ path: [], isFolder: true, mtime: Date.now() / 1000 }];
    for (const folder of entries) {
      for await (const { children } of folder.isFolder
        ? this.reader.list({ caller, path: [...top, ...folder.path] })
        : []) {
        entries.push(
          ...children.map(({ name, isFolder, mtime }) => ({ path: [...folder.path, name], isFolder, mtime })),
        );
        checkCount(entries.length);
        // A move can put a file past the limit, and reading it would break the download midway.
        for (const { name } of children) checkPath([...top, ...folder.path, name]);
      }
    }
    return entries;
  }

  /** A file that cannot be read breaks the download, so that a zip is never short of one. */
  private async *zip(
    caller: Caller,
    top: string[],
    name: string,
    entries: readonly Entry[],
  ): AsyncGenerator<Uint8Array> {
    const [zip, output] = [new ZipFile(), new PassThrough()];
    const fail = (error: Error): void => void output.destroy(error);
    let reading: Readable | undefined;
    zip.on('error', fail).outputStream.pipe(output);
    for (const { path, isFolder, mtime } of entries) {
      // On Windows a backslash or a drive letter would lead out of the folder.
      const inside = [name.replaceAll(':', '_'), ...path].join('/').replaceAll('\\', '_');
      const options = { mtime: new Date(mtime * 1000) };
      if (isFolder) zip.addEmptyDirectory(inside, options);
      else
        zip.addReadStreamLazy(inside, { ...options, compress: false }, (give) =>
          give(null, (reading = Readable.from(this.read(caller, [...top, ...path])).on('error', fail))),
        );
    }
    zip.end();
    try {
      yield* output;
    } finally {
      reading?.destroy();
    }
  }

  private async *read(caller: Caller, path: string[]): AsyncGenerator<Uint8Array> {
    yield* await whileStale(async () => {
      const found = await this.reader.lookup({ caller, path, blobs: true });
      return this.reader.open(found, { start: 0, end: required(found.node).size });
    });
  }
}

function checkCount(entries: number): void {
  if (entries <= MAX_ENTRIES) return;
  throw new DavitError(
    'too-large',
    `A zip may hold at most ${MAX_ENTRIES} files and folders. Download the subfolders one by one.`,
  );
}

interface Entry {
  readonly path: string[];
  readonly isFolder: boolean;
  readonly mtime: number;
}
