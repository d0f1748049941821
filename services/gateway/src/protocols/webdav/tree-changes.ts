import { required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { parseDepth, parseOverwrite } from '@davit/webdav';
import { Injectable } from '@nestjs/common';
import { Instance } from '../../base/instance/instance.js';
import { FileReader } from '../../features/files/file-reader.js';
import { Files } from '../../features/files/files.js';
import type { Target } from '../../features/files/located-file.js';
import { Answer } from '../../http/exchange/answer.js';
import type { DavRequest } from './dav-request.js';
import { writtenAnswer } from './node-headers.js';

/** MKCOL, DELETE, MOVE and COPY. Each is one transaction, so none can succeed in part. */
@Injectable()
export class TreeChanges {
  constructor(
    private readonly files: Files,
    private readonly reader: FileReader,
    private readonly instance: Instance,
  ) {}

  async makeFolder(request: DavRequest): Promise<Answer> {
    await request.checkHasNoBody();
    const { mtime } = request.times();
    const instance = await this.instance.info();
    const written = await this.files.makeFolder({ ...request.target(), mtime });
    return writtenAnswer(written, instance, { mtime });
  }

  async remove(request: DavRequest): Promise<Answer> {
    await this.checkMeansEverything(request);
    await this.files.remove(request.target());
    return new Answer(204);
  }

  async move(request: DavRequest): Promise<Answer> {
    const transfer = transferOf(request);
    await this.checkMeansEverything(request);
    const instance = await this.instance.info();
    const written = await this.files.move(transfer);
    return writtenAnswer(written, instance, transfer);
  }

  async copy(request: DavRequest): Promise<Answer> {
    const transfer = transferOf(request);
    const shallow = parseDepth(request.header('depth'), 'infinity', ['0', 'infinity']) === '0';
    const instance = await this.instance.info();
    const written = await this.files.copy({ ...transfer, shallow });
    return writtenAnswer(written, instance, transfer);
  }

  /** A client that limits the depth does not mean to touch what is inside a folder. */
  private async checkMeansEverything(request: DavRequest): Promise<void> {
    if (parseDepth(request.header('depth'), 'infinity') === 'infinity') return;
    const { node } = await this.reader.lookup({ caller: request.caller, path: request.path });
    if (required(node).isFolder) {
      throw new DavitError(
        'invalid-input',
        `To ${request.exchange.method} a folder, Depth must be infinity or absent.`,
      );
    }
  }
}

interface Transfer extends Target {
  readonly destination: string[];
  readonly overwrite: boolean;
  readonly mtime: number | undefined;
}

function transferOf(request: DavRequest): Transfer {
  return {
    ...request.target(),
    destination: request.destination(),
    overwrite: parseOverwrite(request.header('overwrite')),
    mtime: request.times().mtime,
  };
}
