import { randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Bus, type Client } from '@davit/bus';
import {
  type Backing,
  ExternalService,
  type MakeFolderRequest,
  type MoveRequest,
  newChange,
  type Node,
  ON_MOUNT,
  type Operation,
  type PatchRequest,
  type PutRequest,
  type RemoveRequest,
  required,
  type ReserveResponse,
  sendChange,
  type Written,
} from '@davit/contracts';
import { type BackendPath, badName, missing } from '@davit/drivers';
import { DavitError, isKind, storageFault } from '@davit/errors';
import { formatPath } from '@davit/paths';
import { Injectable } from '@nestjs/common';
import type { Connection } from '../connections/connection.js';
import { Connections } from '../connections/connections.js';
import { hiddenIn, temporaryName, toBackendEntry } from '../connections/listing.js';
import { Reads } from './reads.js';

const RENEW_MS = 5000;
const WAIT_FOR_PATH_MS = 30_000;
const ATTEMPTS = 3;
/** Up to this size, writing a file that is then refused costs less than asking the backend first each time. */
const UNCHECKED_BYTES = 2 ** 20;

export interface FileSource {
  readonly bytes: AsyncIterable<Uint8Array>;
  readonly size: number | undefined;
  /** Known once the bytes have been read. */
  checksums(): string;
  /** Where the same bytes are on a backend, which may then copy them by itself. */
  readonly original?: Backing | undefined;
}

type Request = Operation['request'];

interface End {
  readonly backing: Backing;
  readonly node: Node | undefined;
}

/** Changes within one external storage. Metadata checks each and reserves its paths first, so a refusal overwrites nothing. */
@Injectable()
export class Operations {
  private readonly metadata: Client<typeof ExternalService>;

  constructor(
    bus: Bus,
    private readonly connections: Connections,
    private readonly reads: Reads,
  ) {
    this.metadata = bus.client(ExternalService);
  }

  /** Runs the checks, and changes nothing. */
  check(request: Request): Promise<ReserveResponse> {
    return this.metadata.reserve({ change: newChange(), operation: { request } });
  }

  /** The same for a move, which is no matter for this class if it leads into another storage. */
  async isWithinStorage(value: MoveRequest): Promise<boolean> {
    const operation = { request: { case: 'move', value } } as const;
    return (await sendChange((change) => this.metadata.reserve({ change, operation }))) !== ON_MOUNT;
  }

  async put(value: PutRequest, source: FileSource): Promise<Written> {
    const request = { case: 'put', value } as const;
    const planned = required((await this.check(request)).ends[0]?.backing);
    const connection = await this.connectionFor(planned);
    const store = async (path: BackendPath): Promise<void> => {
      const { original } = source;
      const copied =
        original?.storage?.storageId === planned.storage?.storageId &&
        (await connection.copy(required(original).path, path));
      if (!copied) await connection.write(path, source.bytes, { size: source.size, mtime: value.mtime });
      if (value.mtime !== undefined) await connection.setMtime(path, value.mtime);
    };
    const stored = (): Request => ({ case: 'put', value: { ...value, checksums: source.checksums() } });
    if (connection.capabilities.atomicWrites)
      return required(await this.reserved(request, (_, { backing }) => store(backing.path), stored));

    // A backend refuses to look for a path that it cannot hold. Otherwise only the rename at the end would tell.
    if ((source.size ?? Infinity) > UNCHECKED_BYTES) await connection.stat(planned.path);
    const name = temporaryName();
    // The folder may be renamed meanwhile, and takes the temporary file along.
    let temporary = [...planned.path.slice(0, -1), name];
    try {
      await store(temporary);
      return required(
        await this.reserved(
          request,
          (_, { backing: { path } }) =>
            connection.move((temporary = [...path.slice(0, -1), name]), path, false),
          stored,
        ),
      );
    } catch (error) {
      void connection.remove(temporary, false).catch(() => undefined);
      throw asRefusal(error);
    }
  }

  makeFolder(value: MakeFolderRequest): Promise<Written | undefined> {
    return this.reserved({ case: 'makeFolder', value }, (connection, { backing }) =>
      connection.makeFolder(backing.path),
    );
  }

  patch(value: PatchRequest): Promise<Written | undefined> {
    return this.reserved({ case: 'patch', value }, (connection, { backing }) =>
      connection.setMtime(backing.path, required(value.mtime)),
    );
  }

  move(value: MoveRequest): Promise<Written | undefined> {
    return this.reserved({ case: 'move', value }, async (connection, source, target) => {
      const [{ isFolder }, { backing, node }] = [required(source.node), required(target)];
      if (node && (isFolder || node.isFolder)) await discard(connection, backing.path, node.isFolder);
      await connection.move(source.backing.path, backing.path, isFolder);
      if (value.mtime !== undefined && !isFolder) await connection.setMtime(backing.path, value.mtime);
    });
  }

  /** With `onlyIfEmpty`, a folder in which the backend holds anything at all is refused. */
  async remove(value: RemoveRequest, onlyIfEmpty = false): Promise<void> {
    await this.reserved({ case: 'remove', value }, async (connection, { backing, node }) => {
      if (onlyIfEmpty && (await connection.list(backing.path)).length > 0) {
        throw new DavitError(
          'conflict',
          `${formatPath(value.path)} has been copied, and is kept because it holds more than is shown.`,
        );
      }
      await discard(connection, backing.path, required(node).isFolder);
    });
  }

  private async connectionFor({ storage, path }: Backing): Promise<Connection> {
    const connection = await this.connections.to(storage);
    if (hiddenIn(connection.mount, path.slice(0, -1))(required(path.at(-1))))
      throw badName('the mount hides such names.');
    return connection;
  }

  /** If the backend turns out to differ from the cache, the cache is mended and the checks run again. */
  private async reserved(
    request: Request,
    act: (connection: Connection, end: End, target?: End) => Promise<void>,
    done = (): Request => request,
  ): Promise<Written | undefined> {
    for (let attempt = 1; ; attempt++) {
      const { reservationId, ends, witness } = await this.reserve(request);
      const renewal = setInterval(
        () => void this.metadata.renewReservation({ reservationId }).catch(() => undefined),
        RENEW_MS,
      );
      let differing: End | undefined;
      try {
        const [first, second] = ends.map(({ backing, node }) => ({ backing: required(backing), node }));
        const last = required(second ?? first);
        const connection = await this.connectionFor(last.backing);
        differing = await findDiffering(connection, required(first), second, witness);
        if (!differing) {
          await act(connection, required(first), second);
          const entry = request.case === 'remove' ? undefined : await connection.stat(last.backing.path);
          if (!entry && request.case !== 'remove') throw storageFault('what was written there has vanished');
          const operation = { request: at(done(), required(ends.at(-1)).path) };
          return (
            await this.metadata.finalize({
              change: newChange(),
              operation,
              reservationId,
              entry: entry && toBackendEntry(entry, connection.capabilities),
            })
          ).written;
        }
      } catch (error) {
        await this.metadata.cancelReservation({ reservationId }).catch(() => undefined);
        throw asRefusal(error);
      } finally {
        clearInterval(renewal);
      }
      await this.metadata.cancelReservation({ reservationId });
      const stale = await this.reads.rescan(differing.backing);
      if (attempt === ATTEMPTS) throw stale;
    }
  }

  private async reserve(request: Request): Promise<ReserveResponse & { reservationId: string }> {
    for (const deadline = Date.now() + WAIT_FOR_PATH_MS; ; await sleep(20 + Math.random() * 100)) {
      const reservationId = randomUUID();
      try {
        return {
          ...(await this.metadata.reserve({ change: newChange(), operation: { request }, reservationId })),
          reservationId,
        };
      } catch (error) {
        if (!isKind(error, 'locked') || error.reason !== 'reserved' || Date.now() > deadline) throw error;
      }
    }
  }
}

/** The request, with the free name that was chosen for it. */
function at(request: Request, path: string[]): Request {
  if (request.case === 'put') return { ...request, value: { ...request.value, path, rename: false } };
  if (request.case === 'makeFolder') return { ...request, value: { ...request.value, path, rename: false } };
  return request.case === 'move'
    ? { ...request, value: { ...request.value, destination: path, rename: false } }
    : request;
}

async function findDiffering(
  connection: Connection,
  first: End,
  second: End | undefined,
  witness: string | undefined,
): Promise<End | undefined> {
  const spelled = ({ backing }: End): string => backing.path.join('/').toLowerCase();
  const changesOnlyCase =
    second && connection.capabilities.caseInsensitive && spelled(first) === spelled(second);
  const ends = second && !changesOnlyCase ? [first, second] : [first];
  for (const end of ends) {
    const [entry, { node, backing }] = [await connection.stat(end.backing.path), end];
    if (entry?.isFolder !== node?.isFolder || (entry && !entry.isFolder && entry.version !== backing.version))
      return end;
  }
  // A write into a root that has been emptied would hide that from the scanner, which would then drop all the rest.
  return witness === undefined || (await connection.stat([witness]))
    ? undefined
    : [first, second].find((end) => end?.backing.path.length === 1);
}

async function discard(connection: Connection, path: BackendPath, isFolder: boolean): Promise<void> {
  const { recycleFolder } = connection.mount;
  if (recycleFolder === '') return connection.remove(path, isFolder);
  if (!(await connection.stat([recycleFolder]))) await connection.makeFolder([recycleFolder]);
  const own = [
    recycleFolder,
    `${new Date().toISOString().replace(/:|\.\d+/g, '')}-${randomBytes(4).toString('hex')}`,
  ];
  await connection.makeFolder(own);
  await connection.move(path, [...own, required(path.at(-1))], isFolder);
}

/** Only the cache may say that something does not exist. */
function asRefusal(error: unknown): unknown {
  return isKind(error, 'not-found') && error.message === missing().message
    ? storageFault('a folder there has just been moved or removed', error)
    : error;
}
