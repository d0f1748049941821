import type { MessageInitShape } from '@bufbuild/protobuf';
import { type FinalizeRequest, type Operation, required, type ReserveResponseSchema } from '@davit/contracts';
import { foldedSql, type Folding, foldingFor, statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import { formatPath, type Path } from '@davit/paths';
import type { Situation } from '../../checks/situation.js';
import { enqueue } from '../../edits/scan-queue.sql.js';
import type { Wrote } from '../../edits/write-node.js';
import { backingOf, type Place, storagePathOf } from '../../tree/place.js';
import { toNode } from '../../tree/present.js';
import { ScanStatus } from '../../tree/rows.js';
import type { Tree } from '../../tree/tree.js';
import type { FilePlan, Plan } from '../../writing/plan.js';
import { planMove } from '../files/move-copy.js';
import { planPatch } from '../files/patch.js';
import { planFolder, planPut } from '../files/put.js';
import { planRemove } from '../files/remove.js';

const LEASE = `now() + interval '20 seconds'`;

const OVERLAPPING = statement<[storageId: number, path: string], { path: string }>(
  'overlapping-reservations',
  'SELECT path FROM reservations WHERE storage_id = $1 AND (starts_with(path, $2) OR starts_with($2, path))',
);

/** Some backends take names that differ only in letter case for one. */
export const CLASHING = statement<[storageId: number, path: string, ...Folding], object>(
  'clashing-reservations',
  `SELECT FROM reservations, ${foldedSql('path', '$3', '$4')} held, ${foldedSql('$2::text', '$3', '$4')} wanted
   WHERE storage_id = $1 AND (starts_with(held, wanted) OR starts_with(wanted, held))`,
);

const RESERVE = statement<[id: string, end: number, storageId: number, path: string, folderId: number]>(
  'reserve',
  `INSERT INTO reservations (id, "end", storage_id, path, folder_id, expires_at) VALUES ($1, $2, $3, $4, $5, ${LEASE})`,
);

const WITNESS = statement<[rootId: number], { name: string }>(
  'witness',
  'SELECT coalesce(backend_name, name) AS name FROM nodes WHERE parent_id = $1 ORDER BY nodes.name LIMIT 1',
);

export const RENEW_RESERVATION = statement<[id: string]>(
  'renew-reservation',
  `UPDATE reservations SET expires_at = ${LEASE} WHERE id = $1`,
);

export const END_RESERVATION = statement<[id: string]>(
  'end-reservation',
  'DELETE FROM reservations WHERE id = $1',
);

/** Also ends those that have expired. The scanner then settles each from what the backend holds. */
export const CANCEL_RESERVATIONS = statement<[id: string | null]>(
  'cancel-reservations',
  `WITH ended AS (DELETE FROM reservations WHERE id = $1 OR expires_at < now() RETURNING folder_id)
   ${enqueue('SELECT folder_id AS id, true AS deep FROM ended')}`,
);

/** From the storage's root, with a slash at both ends, so that a prefix means an ancestor. */
export function enclosed(path: Path): string {
  return ['', ...path, ''].join('/');
}

export async function reservedAround({ sql, storage }: Tree, place: Place): Promise<string[]> {
  return (await sql.all(OVERLAPPING, storage.storageId, enclosed(storagePathOf(place)))).map(
    ({ path }) => path,
  );
}

/** Plans the operation, and holds its places in place of applying it. An empty `id` holds nothing. */
export async function planReservation(
  situation: Situation,
  operation: Operation,
  id: string,
): Promise<Plan<MessageInitShape<typeof ReserveResponseSchema>>> {
  const { sql, storage } = situation.tree;
  const { places } = await planOperation(situation, operation);
  const held = id ? places : [];
  for (const place of held) {
    const path = enclosed(storagePathOf(place));
    if (!(await sql.first(CLASHING, storage.storageId, path, ...foldingFor(path)))) continue;
    throw new DavitError(
      'locked',
      `${formatPath(place.path)} is being changed by another request. Try again shortly.`,
      { reason: 'reserved' },
    );
  }

  return async (transaction) => {
    for (const [end, place] of held.entries()) {
      const folderId = required(place.above.at(-1)).id;
      await transaction.write(RESERVE, id, end, storage.storageId, enclosed(storagePathOf(place)), folderId);
    }
    const inRoot = held.some(({ above }) => above.length === 1);
    return {
      ends: places.map((place) => ({
        path: [...place.path],
        backing: backingOf(place),
        node: place.node && toNode(place.window, place.node),
      })),
      witness: inRoot ? (await sql.first(WITNESS, storage.rootId))?.name : undefined,
    };
  };
}

/** The backend has changed already, so no lock or condition can refuse this any more. */
export async function planFinalize(
  situation: Situation,
  { operation, reservationId, entry }: FinalizeRequest,
): Promise<Plan<Partial<Wrote>>> {
  const { apply } = await planOperation({ ...situation, unguarded: true }, required(operation), entry?.size);

  return async (transaction) => {
    await transaction.write(END_RESERVATION, reservationId);
    const { written } = await apply(transaction);
    const place = written && entry && (await transaction.placeOfId(written.node.id));
    if (!place) return { written };
    const { node } = place;
    const { backendName = null, version, id = null, size } = entry;
    // A moved file keeps the version that the cache knew, unless the move itself gave it another.
    transaction.update(node, {
      backendName,
      backendId: id,
      backendVersion: node.isFolder ? null : version,
      scanStatus: node.isFolder ? (node.scanStatus ?? ScanStatus.Complete) : null,
    });
    if (!node.isFolder) {
      transaction.propagate(place.above, size - node.size);
      transaction.update(node, { size });
    }
    return { written: { ...written, node: { ...written.node, size: node.size } } };
  };
}

function planOperation(
  situation: Situation,
  { request }: Operation,
  size?: number,
): Promise<FilePlan<Partial<Wrote>>> {
  switch (request.case) {
    case 'put':
      return planPut(situation, { ...request.value, size });
    case 'makeFolder':
      return planFolder(situation, request.value);
    case 'move':
      return planMove(situation, request.value);
    case 'patch':
      return planPatch(situation, request.value);
    case 'remove':
      return planRemove(situation, request.value);
    default:
      throw new DavitError('invalid-input', 'A copy is made of its files, so it cannot be reserved whole.');
  }
}
