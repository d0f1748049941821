import type { IncomingMessage } from 'node:http';
import type { ByteRange, PieceReader } from '@davit/blob-store';
import pLimit from 'p-limit';
import { z } from 'zod';
import { fault, tooLarge } from '../../failures.js';
import { escapePath, headerOf, jsonOf, queryOf } from '../http.js';
import { bareEtag, type Listing, type ObjectStore, type StoredObject } from '../object-driver.js';
import { isName } from '../options.js';
import { PIECE_BYTES, rangeHeader, secondsOf } from '../transfer.js';
import { isStaticLarge, LargeObjects, MAX_FILE_BYTES, metadataOf, segmentSize } from './large-objects.js';
import type { SwiftApi } from './swift-api.js';

const FOLDER_TYPE = 'application/directory';
const FOLDER_TYPES = /^(application\/directory|httpd\/unix-directory)/;

const Item = z.union([
  z.object({ subdir: z.string() }),
  z.object({
    name: z.string(),
    bytes: z.int(),
    hash: z.string(),
    content_type: z.string().default(''),
    slo_etag: z.string().optional(),
    last_modified: z.string(),
  }),
]);
type Item = z.infer<typeof Item>;

export class SwiftStore implements ObjectStore {
  private readonly large: LargeObjects;

  constructor(
    private readonly api: SwiftApi,
    private readonly container: string,
  ) {
    this.large = new LargeObjects(api, container);
  }

  async level(prefix: string): Promise<Listing> {
    const items: Item[] = [];
    // The server chooses the size of a page, and refuses a `limit` above it. So only an empty page ends it.
    for (let more = true; more;) {
      const last = items.at(-1);
      const page = await this.page({ prefix, delimiter: '/', marker: last && keyOfItem(last) });
      items.push(...page);
      more = page.length > 0;
    }
    const limit = pLimit(4);
    const objects = await Promise.all(
      items
        .filter((item) => 'name' in item)
        .map(async ({ name: key, bytes: size, hash, slo_etag, last_modified, content_type }) => {
          // Listed as empty are also dynamic large objects, links and the folders of other clients.
          const seemsEmpty = size === 0 && key !== prefix && isName(key.slice(prefix.length));
          const mtime = secondsOf(last_modified.replace(/Z?$/, 'Z'));
          const listed: StoredObject = { key, size, mtime, version: bareEtag(slo_etag ?? hash) };
          if (!seemsEmpty) return listed;
          // A 404 does not prove that it is gone: it may come from one replica, or be about the segments.
          return (
            (await limit(() => this.head(key))) ?? { ...listed, marksFolder: FOLDER_TYPES.test(content_type) }
          );
        }),
    );
    return {
      objects,
      prefixes: items.filter((item) => 'subdir' in item).map(keyOfItem),
    };
  }

  async someKeys(prefix: string, limit: number): Promise<string[]> {
    return (await this.page({ prefix, limit })).map(keyOfItem);
  }

  async head(key: string): Promise<StoredObject | undefined> {
    const reply = await this.api.find('HEAD', this.pathOf(key));
    if (!reply) return undefined;
    const size = Number(headerOf(reply, 'content-length') ?? 0);
    // Swift gives a dynamic large object a size and a quoted ETag only if one page lists all its segments.
    const isUnmeasured =
      size === 0 && headerOf(reply, 'x-object-manifest') && !headerOf(reply, 'etag')?.includes('"');
    return {
      key,
      size,
      // Last-Modified is rounded up, unlike the time in a listing.
      mtime:
        Math.floor(Number(headerOf(reply, 'x-timestamp'))) || secondsOf(headerOf(reply, 'last-modified')),
      version: bareEtag(headerOf(reply, 'etag')),
      marksFolder: size === 0 && FOLDER_TYPES.test(headerOf(reply, 'content-type') ?? ''),
      ...(isUnmeasured && { problem: 'It has too many segments for Swift to tell its size.' }),
    };
  }

  async get(key: string, range: ByteRange): Promise<IncomingMessage | undefined> {
    const headers = { range: rangeHeader(range) };
    return (await this.api.find('GET', this.pathOf(key), { headers, streamed: true }))?.response;
  }

  async put(key: string, reader: PieceReader, size: number | undefined): Promise<void> {
    if ((size ?? 0) > MAX_FILE_BYTES) throw tooLarge();
    const path = this.pathOf(key);
    const sizeOf = (index: number): number => segmentSize(index, size);
    const first = await reader.read(sizeOf(0));
    await this.large.superseding(path, () =>
      first.length < sizeOf(0)
        ? this.api.send('PUT', path, { body: first })
        : this.large.put(path, {}, (add) => reader.pump(first, sizeOf, (body) => add({ body }, body.length))),
    );
  }

  async putMarker(key: string): Promise<void> {
    await this.api.send('PUT', this.pathOf(key), { headers: { 'content-type': FOLDER_TYPE } });
  }

  /** A large copy gets segments of its own, so that either file can be deleted. */
  async copy({ key, size, version }: StoredObject, to: string): Promise<void> {
    const [from, path] = [this.pathOf(key), this.pathOf(to)];
    const source = { 'x-copy-from': escapePath(`/${from}`) };
    if (size <= PIECE_BYTES)
      return this.large.superseding(path, () => this.api.send('PUT', path, { headers: source }));
    const metadata = metadataOf(await this.api.send('HEAD', from));
    await this.large.superseding(path, () =>
      this.large.put(path, metadata, async (add) => {
        for (let start = 0, index = 0; start < size; index++) {
          const end = Math.min(size, start + segmentSize(index, size));
          await add(
            { headers: { ...source, 'if-match': `"${version}"`, range: rangeHeader({ start, end }) } },
            end - start,
          );
          start = end;
        }
      }),
    );
  }

  async move({ key }: StoredObject, to: string): Promise<void> {
    const [from, path] = [this.pathOf(key), this.pathOf(to)];
    const head = await this.api.send('HEAD', from);
    if (isStaticLarge(head)) return this.large.move(from, head, path);
    // Of a dynamic large object, this copies the manifest alone.
    const request = { query: 'multipart-manifest=get', headers: { 'x-copy-from': escapePath(`/${from}`) } };
    await this.large.superseding(path, () => this.api.send('PUT', path, request));
    await this.api.find('DELETE', from);
  }

  delete(key: string): Promise<void> {
    const path = this.pathOf(key);
    return this.large.superseding(path, () => this.api.find('DELETE', path));
  }

  private async page(wanted: Record<string, string | number | undefined>): Promise<Item[]> {
    const reply = await this.api.find('GET', this.container, {
      query: queryOf({ format: 'json', ...wanted }),
    });
    if (!reply) throw fault('the container does not exist');
    return reply.status === 204 ? [] : jsonOf(z.array(Item), reply);
  }

  private pathOf(key: string): string {
    return `${this.container}/${key}`;
  }
}

function keyOfItem(item: Item): string {
  return 'subdir' in item ? item.subdir : item.name;
}
