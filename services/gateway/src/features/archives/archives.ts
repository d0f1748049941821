import { PassThrough, Readable } from 'node:stream';
import { Bus, type Client } from '@davit/bus';
import { type Caller, MetadataService, required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import contentDisposition from 'content-disposition';
import { ZipFile } from 'yazl';
import { Answer } from '../../http/exchange/answer.js';
import { Files, whileStale } from '../files/files.js';

/** A zip's directory comes at its end, and waits in memory until then. */
const MAX_ENTRIES = 50_000;

/** Folders as zip files, streamed and not compressed. */
@Injectable()
export class Archives {
  private readonly metadata: Client<typeof MetadataService>;

  constructor(
    bus: Bus,
    private readonly files: Files,
  ) {
    this.metadata = bus.client(MetadataService);
  }

  async send(caller: Caller, path: string[], name: string): Promise<Answer> {
    const entries = await this.walk(caller, path);
    const fallback = `${name.replace(/[^\x20-\x7e]|\\/g, '_')}.zip`;
    const headers = {
      'Content-Type': 'application/zip',
      'Content-Disposition': contentDisposition(`${name}.zip`, { fallback }),
    };
    return new Answer(200, headers, this.zip(caller, path, name, entries));
  }

  private async walk(caller: Caller, top: string[]): Promise<Entry[]> {
    const entries: Entry[] = [{ path: [], isFolder: true, mtime: Date.now() / 1000 }];
    for (const folder of entries) {
      for await (const { children } of folder.isFolder
        ? this.metadata.list({ caller, path: [...top, ...folder.path] })
        : []) {
        entries.push(
          ...children.map(({ name, isFolder, mtime }) => ({ path: [...folder.path, name], isFolder, mtime })),
        );
        if (entries.length > MAX_ENTRIES)
          throw new DavitError(
            'too-large',
            `A zip may hold at most ${MAX_ENTRIES} files and folders. Download the subfolders one by one.`,
          );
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
      const found = await this.metadata.lookup({ caller, path, blobs: true });
      return this.files.open(found, { start: 0, end: required(found.node).size });
    });
  }
}

interface Entry {
  readonly path: string[];
  readonly isFolder: boolean;
  readonly mtime: number;
}
