import type { MessageInitShape } from '@bufbuild/protobuf';
import { type FinalizeRequest, type Operation, required, type ReserveResponseSchema } from '@davit/contracts';
import { foldedSql, type Folding, foldingFor, statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import { formatPath, type Path } from '@davit/paths';
import { move } from '../files/move-copy.js';
import { patch } from '../files/patch.js';
import { makeFolder, put, type WrittenNode } from '../files/put.js';
import { remove } from '../../edits/detach.js';
import { enqueue } from '../scans/queue.sql.js';
import { backingOf, type Place, storagePathOf } from '../../tree/place.js';
import { ScanStatus } from '../../tree/rows.js';
import { toNode } from '../../tree/present.js';
import type { Transaction } from '../../writing/transaction.js';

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

export async function reservedAround({ sql, storage }: Transaction, place: Place): Promise<string[]> {
  return (await sql.all(OVERLAPPING, storage.storageId, enclosed(storagePathOf(place)))).map(
    ({ path }) => path,
  );
}

/** Stops an operation between its checks and its changes. */
class Checked extends Error {
  constructor(readonly places: readonly Place[]) {
    super();
  }
}

export async function reserve(
  transaction: Transaction,
  operation: Operation,
  id: string,
): Promise<MessageInitShape<typeof ReserveResponseSchema>> {
  transaction.beforeChange = (places) => Promise.reject(new Checked(places));
  const stopped = await perform(transaction, operation).catch((error: unknown) => {
    if (error instanceof Checked) return error;
    throw error;
  });
  if (!(stopped instanceof Checked)) throw new Error('An operation did not stop after its checks');
  const { places } = stopped;
  for (const place of id ? places : []) {
    const path = enclosed(storagePathOf(place));
    if (!(await transaction.sql.first(CLASHING, transaction.storage.storageId, path, ...foldingFor(path))))
      continue;
    throw new DavitError(
      'locked',
      `${formatPath(place.path)} is being changed by another request. Try again shortly.`,
      { reason: 'reserved' },
    );
  }
  for (const [end, place] of id ? places.entries() : []) {
    await transaction.write(
      RESERVE,
      id,
      end,
      transaction.storage.storageId,
      enclosed(storagePathOf(place)),
      required(place.above.at(-1)).id,
    );
  }
  const inRoot = id && places.some(({ above }) => above.length === 1);
  return {
    ends: places.map((place) => ({
      path: [...place.path],
      backing: backingOf(place),
      node: place.node && toNode(place.window, place.node),
    })),
    witness: inRoot ? (await transaction.sql.first(WITNESS, transaction.storage.rootId))?.name : undefined,
  };
}

/** The backend has changed already, so no lock or condition can refuse this any more. */
export async function finalize(
  transaction: Transaction,
  { operation, reservationId, entry }: FinalizeRequest,
): Promise<WrittenNode | undefined> {
  transaction.unguarded = true;
  transaction.beforeChange = () => transaction.write(END_RESERVATION, reservationId);
  const written = await perform(transaction, required(operation), entry?.size);
  const place = written && entry && (await transaction.placeOfId(written.node.id));
  if (!place) return written;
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
  return { ...written, node: { ...written.node, size: node.size } };
}

async function perform(
  transaction: Transaction,
  { request }: Operation,
  size?: number,
): Promise<WrittenNode | undefined> {
  switch (request.case) {
    case 'put':
      return put(transaction, request.value, size);
    case 'makeFolder':
      return makeFolder(transaction, request.value);
    case 'move':
      return move(transaction, request.value);
    case 'patch':
      return patch(transaction, request.value);
    case 'remove':
      return remove(transaction, request.value).then(() => undefined);
    default:
      throw new DavitError('invalid-input', 'A copy is made of its files, so it cannot be reserved whole.');
  }
}
