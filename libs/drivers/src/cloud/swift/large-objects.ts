import { randomUUID } from 'node:crypto';
import { isKind } from '@davit/errors';
import pLimit from 'p-limit';
import { z } from 'zod';
import { tooLarge } from '../../failures.js';
import { escapePath, headerOf, type HttpReply, jsonOf } from '../http.js';
import { bareEtag } from '../object-driver.js';
import { PIECE_BYTES } from '../transfer.js';
import type { SwiftApi, SwiftRequest } from './swift-api.js';

/** Swift's default limit for one manifest. */
const MAX_SEGMENTS = 1000;
const MAX_SEGMENT_BYTES = 128 * 2 ** 20;
export const MAX_FILE_BYTES = MAX_SEGMENTS * MAX_SEGMENT_BYTES;
/** On a manifest whose segments another may use too. They are then never deleted. */
const SHARED = 'x-object-meta-davit-shared';

const Manifest = z.array(z.object({ name: z.string().optional() }));

/** Grows so that 1,000 segments hold 125 GiB if the size is known, and 48 GiB if not. */
export function segmentSize(index: number, size = 0): number {
  const grown = PIECE_BYTES * 2 ** Math.floor(index / 200);
  return Math.min(MAX_SEGMENT_BYTES, Math.max(grown, Math.ceil(size / MAX_SEGMENTS)));
}

export function isStaticLarge(head: HttpReply): boolean {
  return headerOf(head, 'x-static-large-object')?.toLowerCase() === 'true';
}

export function metadataOf({ response }: HttpReply): Record<string, string> {
  const kept = /^(content-(type|encoding|disposition)$|x-delete-at$|x-object-meta-)/;
  return Object.fromEntries(
    Object.entries(response.headers)
      .filter(([name]) => kept.test(name) && name !== SHARED)
      .map(([name, value]) => [name, String(value)]),
  );
}

/** Static large objects, with their segments in a container beside the mount's, where other clients put them too. */
export class LargeObjects {
  private readonly home: string;

  constructor(
    private readonly api: SwiftApi,
    container: string,
  ) {
    this.home = `${container}_segments`;
  }

  /** `fill` adds the segments in order. Nothing appears at `path` until all are there. */
  async put(
    path: string,
    headers: Record<string, string>,
    fill: (add: (segment: SwiftRequest, size: number) => Promise<void>) => Promise<unknown>,
  ): Promise<void> {
    if (!(await this.api.find('HEAD', this.home))) await this.api.send('PUT', this.home);
    const folder = `${this.home}/${randomUUID()}`;
    const begun: string[] = [];
    const manifest: { path: string; etag: string; size_bytes: number }[] = [];
    try {
      await fill(async (segment, size) => {
        if (begun.length === MAX_SEGMENTS) throw tooLarge();
        const name = `${folder}/${String(begun.length).padStart(4, '0')}`;
        begun.push(name);
        const reply = await this.api.send('PUT', name, segment);
        manifest.push({ path: `/${name}`, etag: bareEtag(headerOf(reply, 'etag')), size_bytes: size });
      });
    } catch (error) {
      await this.discard(begun);
      throw error;
    }
    try {
      await this.api.send('PUT', path, {
        query: 'multipart-manifest=put',
        headers,
        body: JSON.stringify(manifest),
      });
    } catch (error) {
      // After a fault the manifest may be there all the same.
      if (!isKind(error, 'unavailable')) await this.discard(begun);
      throw error;
    }
  }

  /** Runs what replaces or deletes the object at `path`, and then deletes the segments that it had. */
  async superseding(path: string, change: () => Promise<unknown>): Promise<void> {
    const segments = await this.ownSegments(path);
    await change();
    await this.discard(segments);
  }

  /** Both manifests count as shared while both exist, so a move that breaks off can waste space but lose nothing. */
  async move(from: string, head: HttpReply, to: string): Promise<void> {
    const metadata = metadataOf(head);
    await this.api.send('POST', from, { headers: { ...metadata, [SHARED]: 'true' } });
    const headers = { 'x-copy-from': escapePath(`/${from}`), [SHARED]: 'true' };
    await this.superseding(to, () => this.api.send('PUT', to, { query: 'multipart-manifest=get', headers }));
    await this.api.find('DELETE', from);
    if (!headerOf(head, SHARED)) await this.api.send('POST', to, { headers: metadata });
  }

  /** A manifest may name any object, even someone's file. Only those in the container of segments count. */
  private async ownSegments(path: string): Promise<string[]> {
    const head = await this.api.find('HEAD', path);
    if (!head || !isStaticLarge(head) || headerOf(head, SHARED)) return [];
    const reply = await this.api.find('GET', path, { query: 'multipart-manifest=get' });
    return (reply ? jsonOf(Manifest, reply) : [])
      .map(({ name = '' }) => name.replace(/^\//, ''))
      .filter((name) => name.startsWith(`${this.home}/`) && !/\/\.\.?(\/|$)/.test(name));
  }

  /** What cannot be deleted only wastes space. */
  private async discard(segments: string[]): Promise<void> {
    const limit = pLimit(4);
    await Promise.allSettled(segments.map((name) => limit(() => this.api.find('DELETE', name))));
  }
}
