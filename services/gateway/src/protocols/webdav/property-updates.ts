import { type Node, required } from '@davit/contracts';
import { isKind } from '@davit/errors';
import {
  DAV,
  keyOf,
  MICROSOFT,
  NEXTCLOUD,
  OWNCLOUD,
  parseHttpDate,
  parseProppatch,
  type PropertyRefusal,
  type PropertyUpdate,
  proppatchBody,
} from '@davit/webdav';
import { Injectable } from '@nestjs/common';
import { FileReader } from '../../features/files/file-reader.js';
import { Files } from '../../features/files/files.js';
import { type Times, usableTime } from '../../features/files/times.js';
import { Answer } from '../../http/exchange/answer.js';
import type { DavRequest } from './dav-request.js';
import { FAVORITE, NODE_PROPERTIES } from './node-properties.js';
import { parseUnixTime } from './unix-times.js';

function parseTime(text: string): number | undefined {
  const isoTime = /^\d{4}-\d\d-\d\dT.+(Z|[+-]\d\d:?\d\d)$/.test(text) ? Date.parse(text) / 1000 : undefined;
  return parseUnixTime(text) ?? usableTime(isoTime ?? parseHttpDate(text));
}

const TIME_PROPERTIES = new Map<string, keyof Times>([
  [keyOf({ namespace: DAV, name: 'lastmodified' }), 'mtime'],
  [keyOf({ namespace: MICROSOFT, name: 'Win32LastModifiedTime' }), 'mtime'],
  [keyOf({ namespace: DAV, name: 'creationdate' }), 'created'],
  [keyOf({ namespace: NEXTCLOUD, name: 'creation_time' }), 'created'],
  [keyOf({ namespace: MICROSOFT, name: 'Win32CreationTime' }), 'created'],
]);
const CHECKSUMS = keyOf({ namespace: OWNCLOUD, name: 'checksums' });

interface Plan {
  readonly times: Partial<Record<keyof Times, number>>;
  readonly properties: { namespace: string; name: string; xml: string | undefined }[];
  favorite?: boolean;
  readonly refused: Map<string, PropertyRefusal>;
}

function planFor(updates: readonly PropertyUpdate[]): Plan {
  const plan: Plan = { times: {}, properties: [], refused: new Map() };
  for (const update of updates) {
    const { namespace, name, value } = update;
    const key = keyOf(update);
    const time = TIME_PROPERTIES.get(key);
    if (time && value) {
      plan.times[time] = parseTime(value.text.trim());
      if (plan.times[time] === undefined) plan.refused.set(key, 409);
    } else if (key === keyOf(FAVORITE)) {
      plan.favorite = /^(1|true|yes)$/i.test(value?.text.trim() ?? '');
    } else if (NODE_PROPERTIES.isStorable(update)) {
      plan.properties.push({ namespace, name, xml: value?.xml });
    } else {
      plan.refused.set(key, 403);
    }
  }
  // rclone repeats the checksums when it sets the time, because Nextcloud would drop them. We keep ours.
  if (plan.times.mtime !== undefined) plan.refused.delete(CHECKSUMS);
  return plan;
}

/** PROPPATCH. */
@Injectable()
export class PropertyUpdates {
  constructor(
    private readonly files: Files,
    private readonly reader: FileReader,
  ) {}

  async proppatch(request: DavRequest): Promise<Answer> {
    const target = request.target();
    const updates = parseProppatch(await request.xml());
    const { times, properties, refused, favorite } = planFor(updates);

    let node: Node | undefined;
    try {
      if (refused.size === 0) {
        node = (await this.files.patch({ ...target, properties, favorite, ...times })).node;
      }
    } catch (error) {
      // Office omits its token here and gives up on a 423. The locked file stays as it is.
      if (!isKind(error, 'locked') || !updates.every(isWin32)) throw error;
    }
    node ??= (await this.reader.lookup(target)).node;
    return Answer.xml(
      207,
      proppatchBody(request.href + (required(node).isFolder ? '/' : ''), updates, refused),
    );
  }
}

function isWin32({ namespace, name }: PropertyUpdate): boolean {
  return namespace === MICROSOFT && name.startsWith('Win32');
}
