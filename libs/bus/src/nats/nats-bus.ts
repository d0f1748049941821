import { create, type DescMethod, fromBinary, type Message, toBinary } from '@bufbuild/protobuf';
import { CallSchema, type Frame } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { waitFor } from '@davit/jobs';
import { currentRequestId, type Logger, traceHeaders } from '@davit/telemetry';
import type { ConnectionOptions, NatsConnection } from '@nats-io/transport-node';
import { ClientNats, type CustomTransportStrategy } from '@nestjs/microservices';
import { catchError, concatMap, type Observable, throwError, timeout } from 'rxjs';
import { Bus, type PendingResponse } from '../bus.js';
import type { Events } from '../events.js';
import { subjectOf, unreachable } from '../handler.js';
import { FrameReader, MAX_PAYLOAD_BYTES } from './frames.js';
import { JetStreamEvents } from './jetstream-events.js';
import { NatsTransport } from './nats-transport.js';
import { connectionOptions } from './nats-url.js';
import { SharedInboxClient } from './shared-inbox-client.js';

/** A replica that is silent for this long is taken for dead. Each further attempt waits twice as long. */
const FIRST_TIMEOUT_MS = 3000;
const LONGEST_TIMEOUT_MS = 15_000;

export class NatsBus extends Bus {
  readonly events: Events;

  private constructor(
    private readonly connection: ConnectionOptions,
    private readonly proxy: ClientNats,
    log: Logger,
  ) {
    super(log);
    this.events = new JetStreamEvents(proxy.unwrap<NatsConnection>(), log);
  }

  /** Waits for as long as NATS is out of reach. */
  static async connect(url: string, log: Logger): Promise<NatsBus> {
    const connection = connectionOptions(url);
    const proxy = new SharedInboxClient(connection);
    await waitFor('NATS', log, () =>
      proxy.connect().catch((cause: unknown) => {
        throw new DavitError('unavailable', 'Cannot connect to DAVIT_NATS_URL.', { cause });
      }),
    );
    return new NatsBus(connection, proxy, log);
  }

  close(): Promise<void> {
    return this.proxy.close();
  }

  protected createTransport(): CustomTransportStrategy {
    return new NatsTransport({ ...this.connection, waitOnFirstConnect: true });
  }

  protected send(method: DescMethod, request: Message, attempt: number): Observable<PendingResponse> {
    const payload = toBinary(method.input, request);
    if (payload.length > MAX_PAYLOAD_BYTES) {
      return throwError(
        () =>
          new DavitError('too-large', `A request may hold at most ${MAX_PAYLOAD_BYTES} bytes of metadata.`),
      );
    }
    const call = toBinary(
      CallSchema,
      create(CallSchema, { payload, requestId: currentRequestId(), trace: traceHeaders() }),
    );
    const reader = new FrameReader();
    return this.proxy.send<Frame>(subjectOf(method), call).pipe(
      timeout({ each: Math.min(FIRST_TIMEOUT_MS * 2 ** attempt, LONGEST_TIMEOUT_MS) }),
      concatMap((frame) => {
        const bytes = reader.read(frame);
        return bytes ? [() => fromBinary(method.output, bytes)] : [];
      }),
      catchError((error) =>
        throwError(() => (error instanceof DavitError ? error : unreachable(method, error))),
      ),
    );
  }
}
