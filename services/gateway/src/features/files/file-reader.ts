import type { ByteRange } from '@davit/blob-store';
import { Bus, type Client } from '@davit/bus';
import { ContentStore, External } from '@davit/content';
import {
  BrowseService,
  type ListPageRequestSchema,
  type ListPageResponse,
  type ListRequestSchema,
  type ListResponse,
  type LookupRequestSchema,
  type LookupResponse,
  MetadataService,
} from '@davit/contracts';
import { DavitError, isStale, storageFault } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { type Algorithm, newHash, parseChecksums } from '../../base/content/checksums.js';
import type { Init } from '../../base/messages/init.js';
import { checkIs, type FoundFile, type LocatedFile } from './located-file.js';

/** Reads on any storage. */
@Injectable()
export class FileReader {
  private readonly metadata: Client<typeof MetadataService>;
  private readonly browse: Client<typeof BrowseService>;

  constructor(
    bus: Bus,
    private readonly external: External,
    private readonly content: ContentStore,
  ) {
    this.metadata = bus.client(MetadataService);
    this.browse = bus.client(BrowseService);
  }

  lookup(query: Init<typeof LookupRequestSchema>): Promise<LookupResponse> {
    return this.metadata.lookup(query);
  }

  /** A whole folder from one snapshot, in frames. */
  list(query: Init<typeof ListRequestSchema>): AsyncIterable<ListResponse> {
    return this.metadata.list(query);
  }

  listPage(query: Init<typeof ListPageRequestSchema>): Promise<ListPageResponse> {
    return this.browse.listPage(query);
  }

  async open({ blobs, backing }: FoundFile, range: ByteRange): Promise<AsyncIterable<Uint8Array>> {
    return backing ? this.external.read(backing, range) : this.content.read(blobs, range);
  }

  /** Reads the file if that checksum is not stored, for as long as `wanted` holds. */
  async hash(file: LocatedFile & FoundFile, algorithm: Algorithm, wanted: () => boolean): Promise<string> {
    checkIs('file', file);
    const stored = parseChecksums(file.node.checksums).get(algorithm);
    if (stored !== undefined) return stored;
    const hash = newHash(algorithm);
    for await (const piece of await this.open(file, { start: 0, end: file.node.size })) {
      if (!wanted()) throw new DavitError('invalid-input', 'The connection closed.');
      hash.update(piece);
    }
    return hash.digest().toString('hex');
  }
}

/** Runs a read again if its file had changed on the backend. The cache knows the new version by then. */
export async function whileStale<T>(read: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await read();
    } catch (error) {
      if (!isStale(error)) throw error;
      if (attempt === 3) throw storageFault('this file keeps changing');
    }
  }
}
