import type { WantedSpace } from '@davit/blob-store';
import { SETTINGS, type Settings } from '@davit/config';
import { type ContentBlob, ContentStore, homeScope, type OutgoingBody } from '@davit/content';
import type { Caller } from '@davit/contracts';
import { DavitError, toDavitError } from '@davit/errors';
import { Inject, Injectable } from '@nestjs/common';
import { type Checksums, Digester, NO_CHECKSUMS } from './checksums.js';

export interface Incoming {
  /** Whose key seals it. */
  readonly caller: Caller;
  readonly source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** The length that the client declared. Any other is refused. */
  readonly length?: number;
  /** The most that the quota allows. */
  readonly room?: number;
  readonly checksums?: Checksums;
  /** Store a blob even for no bytes. */
  readonly keepEmpty?: boolean;
}

export interface Received {
  /** Durable. Absent when no byte came. */
  readonly blob: ContentBlob | undefined;
  readonly checksums: string;
}

/** The way in for file bytes: they are counted, hashed, sealed and stored as they stream by. */
@Injectable()
export class ContentReceiver {
  constructor(
    private readonly content: ContentStore,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** Refuses what the blob store is known not to take, before any of it is read. */
  checkTakes(wanted: WantedSpace): Promise<void> {
    return this.content.checkTakes(wanted, this.settings.encryption === 'on');
  }

  /** Stores the bytes, then calls `commit` to refer to them. A refusal by either leaves no blob. */
  async receive<T>(incoming: Incoming, commit: (received: Received) => Promise<T>): Promise<T> {
    const received = await this.store(incoming);
    try {
      return await commit(received);
    } catch (error) {
      // After a fault the commit may have happened, and the blob may be the only copy of a file.
      // So may it when a repeat finds that its public link or share has ended since.
      if (received.blob && !['unavailable', 'not-found', 'forbidden'].includes(toDavitError(error).kind))
        await this.content.discard(received.blob);
      throw error;
    }
  }

  private async store(incoming: Incoming): Promise<Received> {
    const digester = new Digester(incoming.checksums ?? NO_CHECKSUMS);
    const pieces = measure(incoming, digester);
    const first = await pieces.next();
    if (first.done && !incoming.keepEmpty) return { blob: undefined, checksums: digester.verify() };

    let checksums = '';
    // The checks fail inside the stream, so the store never completes a blob that is wrong.
    async function* verified(): AsyncGenerator<Uint8Array> {
      if (!first.done) yield first.value;
      yield* pieces;
      checksums = digester.verify();
    }
    const scope = this.settings.encryption === 'on' ? homeScope(incoming.caller.userKey) : undefined;
    const blob = await this.content.put(verified(), scope, incoming.length);
    return { blob, checksums };
  }
}

/** The same checks, for bytes that go to external storage instead. */
export function passOn(incoming: Incoming): OutgoingBody {
  const digester = new Digester(incoming.checksums ?? NO_CHECKSUMS);
  let checksums = '';
  // A backend that knows the length may store the file at its last byte, so that waits for the checks.
  async function* verified(): AsyncGenerator<Uint8Array> {
    let held: Uint8Array | undefined;
    for await (const piece of measure(incoming, digester)) {
      if (held) yield held;
      held = piece;
    }
    checksums = digester.verify();
    if (held) yield held;
  }
  return { pieces: verified(), size: incoming.length, checksums: () => checksums };
}

async function* measure(
  { source, length, room }: Incoming,
  digester: Digester,
): AsyncGenerator<Uint8Array, void> {
  let size = 0;
  for await (const piece of source) {
    size += piece.length;
    if (size > (length ?? Infinity)) {
      throw new DavitError(
        'invalid-input',
        `The body is longer than the ${length} bytes that were declared.`,
      );
    }
    if (size > (room ?? Infinity)) {
      throw new DavitError(
        'quota',
        `Your quota has room for ${room} bytes here. Delete files or ask for more.`,
      );
    }
    digester.update(piece);
    yield piece;
  }
  if (size < (length ?? 0)) {
    throw new DavitError('invalid-input', `Only ${size} of the ${length} bytes that were declared arrived.`);
  }
}
