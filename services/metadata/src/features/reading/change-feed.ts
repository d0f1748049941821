import type { MessageInitShape } from '@bufbuild/protobuf';
import {
  audiencesOf,
  ChangeKind,
  type FileChangedSchema,
  type ListChangesRequest,
  required,
} from '@davit/contracts';
import { type Sql, statement } from '@davit/database';
import { DavitError } from '@davit/errors';
import { formatPath } from '@davit/paths';
import { z } from 'zod';
import { readInstance } from '../../instance/instance.js';
import { SHARED_SINCE } from '../../views/received.sql.js';
import type { Window } from '../../tree/place.js';
import { isShare } from '../../tree/links.sql.js';
import { windowOf } from '../../tree/present.js';
import type { Views } from '../../views/views.js';
import { ENTRIES_AFTER, type EntryRow } from '../../writing/journal.sql.js';

/** The data fingerprint, which a restore changes, and how far each storage has been read. */
const cursorSchema = z.tuple([z.string(), z.record(z.string(), z.int().nonnegative())]);
type Cursor = z.output<typeof cursorSchema>;

const SEQUENCES = statement<[storageIds: number[]], { id: number; sequence: number }>(
  'sequences',
  'SELECT id, sequence FROM storages WHERE id = ANY ($1)',
);

type FeedChange = MessageInitShape<typeof FileChangedSchema>;

/** Reads only the entries after the cursor, so its cost follows the changes. Call it within `Views.prepared`. */
export async function listChanges(
  sql: Sql,
  views: Views,
  request: ListChangesRequest,
): Promise<{ changes: FeedChange[]; cursor: string; more: boolean }> {
  const { home, place } = await views.openIn(sql, required(request.caller), []);
  const windows = [place.window, ...(await home.ownLinks()).map(windowOf)];
  const { dataFingerprint } = await readInstance(sql);
  const latest = new Map(
    (
      await sql.all(
        SEQUENCES,
        windows.map(({ storageId }) => storageId),
      )
    ).map(({ id, sequence }) => [id, sequence]),
  );
  const [fingerprint, seen] =
    request.cursor === '' ? [dataFingerprint, Object.fromEntries(latest)] : decode(request.cursor);
  if (fingerprint !== dataFingerprint || seen[home.storage.storageId] === undefined) throw expired();

  const caller = required(request.caller);
  const shared = windows.some(({ link }) => isShare(link))
    ? await sql.all(SHARED_SINCE, audiencesOf(caller), caller.userKey)
    : [];
  const since = new Map(shared.map((each) => [each.id, each.since]));
  const predates = ({ sequence }: EntryRow, { link, rootId }: Window): boolean =>
    isShare(link) && sequence <= (since.get(rootId) ?? Infinity);
  const changes: FeedChange[] = [];
  const reached: Cursor[1] = {};
  let [room, more] = [request.limit, false];
  // The home comes first: it tells where a link has moved before any change is reported there.
  for (const storageId of new Set(windows.map((window) => window.storageId))) {
    const end = required(latest.get(storageId));
    // A storage that is new to the view is covered by the change that made its link.
    const start = seen[storageId] ?? end;
    const entries =
      start < end && room > 0
        ? await sql.all(ENTRIES_AFTER, storageId, start, Math.min(room, end - start))
        : [];
    // The sequence has no gaps, so any missing number is an entry that has been dropped.
    if (
      start > end ||
      entries.length < Math.min(room, end - start) ||
      (entries.at(-1)?.sequence ?? start) !== start + entries.length
    )
      throw expired();
    const own = windows.filter((window) => window.storageId === storageId);
    changes.push(
      ...entries.flatMap((entry) =>
        own.flatMap((window) => (predates(entry, window) ? [] : (seenThrough(window, entry) ?? []))),
      ),
    );
    reached[storageId] = start + entries.length;
    room -= entries.length;
    more ||= start + entries.length < end;
  }
  return { changes, cursor: encode([dataFingerprint, reached]), more };
}

/** A move into or out of the window looks like a creation or a removal. */
function seenThrough(window: Window, entry: EntryRow): FeedChange | undefined {
  const { storageId, prefix, rootId, link } = window;
  if (!link) return { ...entry, storageId };
  const inView = (path: string, above: readonly number[]): string | undefined => {
    const depth = above.indexOf(rootId);
    return depth < 0 ? undefined : formatPath([...prefix, ...path.split('/').slice(depth + 1)]);
  };
  if (entry.nodeId === rootId && (entry.above.length > 0 || entry.path === '/')) {
    const ofItsPlace = entry.kind === ChangeKind.MOVED || entry.kind === ChangeKind.REMOVED;
    return ofItsPlace ? undefined : { ...entry, storageId, path: formatPath(prefix) };
  }
  const [path, oldPath] = [inView(entry.path, entry.above), inView(entry.oldPath, entry.oldAbove)];
  if (path === undefined)
    return oldPath === undefined
      ? undefined
      : { ...entry, storageId, kind: ChangeKind.REMOVED, path: oldPath, oldPath: '' };
  const kind = entry.kind === ChangeKind.MOVED && oldPath === undefined ? ChangeKind.CREATED : entry.kind;
  return { ...entry, storageId, kind, path, oldPath: oldPath ?? '' };
}

function encode(cursor: Cursor): string {
  return Buffer.from(JSON.stringify(cursor)).toString('base64url');
}

function decode(text: string): Cursor {
  try {
    return cursorSchema.parse(JSON.parse(Buffer.from(text, 'base64url').toString()));
  } catch {
    throw new DavitError('invalid-input', 'This is not a cursor that the change feed gave out.');
  }
}

function expired(): DavitError {
  return new DavitError(
    'precondition-failed',
    'The changes since this cursor are no longer known. Start over: get a new cursor, then list your files.',
    { reason: 'cursor-expired' },
  );
}
