import { type ListResponse, type Node, required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import {
  MAX_XML_BYTES,
  multistatus,
  MULTISTATUS_END,
  MULTISTATUS_START,
  OWNCLOUD,
  parseDepth,
  parsePropfind,
  parseXml,
  type PropertySelection,
} from '@davit/webdav';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Instance } from '../../base/instance/instance.js';
import { FileReader } from '../../features/files/file-reader.js';
import { People } from '../../features/people/people.js';
import { Answer } from '../../http/exchange/answer.js';
import type { DavRequest } from './dav-request.js';
import { detailsFor, NODE_PROPERTIES, type View } from './node-properties.js';

/** Each kind of client sends the same few bodies again and again. */
const CACHED_BODIES = 128;
const MAX_CACHED_BODY_BYTES = 4096;
const OWNER_NAME = { namespace: OWNCLOUD, name: 'owner-display-name' };
const PIECE_LENGTH = 64 * 1024;

type Selection = PropertySelection<Node, View>;

/** PROPFIND. */
@Injectable()
export class Listings {
  private readonly selections = new LRUCache<string, Selection>({ max: CACHED_BODIES });

  constructor(
    private readonly reader: FileReader,
    private readonly instance: Instance,
    private readonly people: People,
  ) {}

  async propfind(request: DavRequest): Promise<Answer> {
    const depth = parseDepth(request.header('depth'), '1');
    const target = request.target();
    const selection = this.select(
      await request.exchange.body.buffer(MAX_XML_BYTES),
      request.header('content-type'),
    );
    const query = { ...target, details: detailsFor(selection) };
    const view = { request, instance: await this.instance.info(), names: new Map<string, string>() };
    const addNames = async (nodes: readonly Node[]): Promise<void> => {
      const owners = nodes
        .filter(({ ownerId }) => ownerId !== '' && !view.names.has(ownerId))
        .map(({ ownerId }) => ownerId);
      if (owners.length === 0 || !selection.needsValueOf(OWNER_NAME)) return;
      for (const [id, name] of await this.people.displayNames(owners)) view.names.set(id, name);
    };
    if (depth === '1') return Answer.xml(207, listing(this.reader.list(query), selection, view, addNames));

    const found = await this.reader.lookup(query);
    const node = required(found.node);
    await addNames([node]);
    if (depth === 'infinity' && node.isFolder) {
      throw new DavitError('forbidden', 'List one folder at a time, with Depth 0 or 1.', {
        reason: 'infinite-depth',
      });
    }
    return Answer.xml(
      207,
      multistatus(
        describe(request.href, node, selection, {
          ...view,
          used: found.used,
          quota: found.quota,
          topId: node.id,
        }),
      ),
    );
  }

  private select(body: Buffer, contentType = ''): Selection {
    const compile = (): Selection => NODE_PROPERTIES.select(parsePropfind(parseXml(body, contentType)));
    if (body.length + contentType.length > MAX_CACHED_BODY_BYTES) return compile();
    const key = `${contentType}\n${body.toString('latin1')}`;
    let selection = this.selections.get(key);
    if (!selection) this.selections.set(key, (selection = compile()));
    return selection;
  }
}

function describe(href: string, node: Node, selection: Selection, view: View): string {
  return selection.render(node.isFolder ? `${href}/` : href, node, view, node.properties);
}

/** The closing tag is written only after the last frame, so a short listing is never well-formed. */
async function* listing(
  frames: AsyncIterable<ListResponse>,
  selection: Selection,
  shared: Omit<View, 'used' | 'quota' | 'topId'>,
  addNames: (nodes: readonly Node[]) => Promise<void>,
): AsyncGenerator<Buffer> {
  const { href } = shared.request;
  let view: View | undefined;
  let xml = MULTISTATUS_START;
  for await (const frame of frames) {
    await addNames(frame.node ? [frame.node, ...frame.children] : frame.children);
    if (!view) {
      view = { ...shared, used: frame.used, quota: frame.quota, topId: required(frame.node).id };
      xml += describe(href, required(frame.node), selection, view);
    }
    for (const child of frame.children) {
      xml += describe(`${href}/${encodeURIComponent(child.name)}`, child, selection, view);
      if (xml.length < PIECE_LENGTH) continue;
      yield Buffer.from(xml);
      xml = '';
    }
  }
  if (!view) throw new Error('A listing ended before its first frame');
  yield Buffer.from(xml + MULTISTATUS_END);
}
