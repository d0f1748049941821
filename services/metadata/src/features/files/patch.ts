import { ChangeKind, type PatchRequest, type Property, UPDATE } from '@davit/contracts';
import { statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import { Guard } from '../../checks/guard.js';
import type { Situation } from '../../checks/situation.js';
import type { Wrote } from '../../edits/write-node.js';
import { checkMay } from '../../tree/place.js';
import { present, toNode } from '../../tree/present.js';
import type { StoredProperty } from '../../tree/rows.js';
import type { FilePlan } from '../../writing/plan.js';
import { planFavorite } from './favorites.js';

const MAX_PROPERTY_BYTES = 128 * 1024;

const SET_PROPERTIES = statement<[nodeId: number, properties: string]>(
  'set-properties',
  `UPDATE nodes SET properties = nullif($2::jsonb, '[]') WHERE id = $1`,
);

export async function planPatch(situation: Situation, request: PatchRequest): Promise<FilePlan<Wrote>> {
  const { tree } = situation;
  const place = await tree.find(request.path);
  const { node } = place;
  const guard = new Guard(situation, request.conditions);
  const { favorite } = request;
  const onlyMarks =
    favorite !== undefined &&
    request.properties.length === 0 &&
    (request.mtime ?? request.created) === undefined;
  if (!onlyMarks) checkMay(UPDATE, place);
  await guard.checkConditions(place);
  const mark = favorite === undefined ? undefined : await planFavorite(situation, node, favorite);
  if (onlyMarks) {
    return {
      places: [],
      async apply(transaction) {
        await mark?.(transaction);
        return { written: { node: await present(transaction, place), created: false } };
      },
    };
  }
  await guard.checkWrite(place);
  const properties =
    request.properties.length > 0 && merge(await tree.propertiesOf(node), request.properties);
  const { mtime = node.mtime, created = node.created } = request;

  return {
    // Only the time of a file is kept on a backend.
    places: request.mtime !== undefined && !node.isFolder ? [place] : [],
    async apply(transaction) {
      if (properties) await transaction.write(SET_PROPERTIES, node.id, JSON.stringify(properties));
      await mark?.(transaction);
      // A file's ETag stands for its content alone: a new one would make every client download it.
      transaction.propagate(node.isFolder ? [...place.above, node] : place.above, 0);
      transaction.update(node, { mtime, created });
      transaction.record(ChangeKind.PROPERTIES, place);
      return { written: { node: toNode(place.window, node), created: false } };
    },
  };
}

function merge(stored: readonly StoredProperty[], updates: readonly Property[]): StoredProperty[] {
  const byName = new Map<string, StoredProperty>();
  for (const { namespace, name, xml } of [...stored, ...updates])
    byName.set(`${name} ${namespace}`, { namespace, name, xml });
  const kept = [...byName.values()].filter(({ xml }) => xml !== '');

  if (kept.reduce((bytes, { xml }) => bytes + Buffer.byteLength(xml), 0) > MAX_PROPERTY_BYTES) {
    throw new DavitError(
      'quota',
      `The properties of one file or folder may take at most ${MAX_PROPERTY_BYTES} bytes.`,
    );
  }
  return kept;
}
