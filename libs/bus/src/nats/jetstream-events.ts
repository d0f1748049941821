import { type DescMessage, fromBinary, type MessageShape, toBinary } from '@bufbuild/protobuf';
import { PeriodicJob } from '@davit/jobs';
import type { Logger } from '@davit/telemetry';
import { AckPolicy, type Consumer, jetstream, type JetStreamClient, type JsMsg } from '@nats-io/jetstream';
import { nanos, type NatsConnection } from '@nats-io/transport-node';
import type { Events, OutgoingEvent, Topic } from '../events.js';
import { EventStream, STREAM, SUBJECT_ROOT } from './event-stream.js';

const ACK_WAIT_MS = 120_000;
/** So that an event which ends its consumer's process does not do so for ever. */
const MAX_DELIVERIES = 5;
const BATCH = 50;
const FETCH_MS = 1000;
const RECHECK_MS = 30_000;

export class JetStreamEvents implements Events {
  private readonly client: JetStreamClient;
  private readonly stream: EventStream;
  private readonly subscribers = new Set<{ readonly onGap: (() => void) | undefined }>();

  constructor(
    private readonly connection: NatsConnection,
    private readonly log: Logger,
  ) {
    this.client = jetstream(connection);
    this.stream = new EventStream(this.client, log);
    void this.reportGaps();
  }

  async streamIdentity(): Promise<string> {
    const { config, created } = await this.stream.findOrCreate();
    // The description is random, so it does not depend on how a server keeps the time of creation.
    return config.description ?? created;
  }

  async publish(events: readonly OutgoingEvent[]): Promise<void> {
    // One connection keeps the order, so the acknowledgements can be awaited together.
    await Promise.all(
      events.map(({ topic, storageId, id, message }) =>
        this.client.publish(`${SUBJECT_ROOT}.${topic.name}.${storageId}`, toBinary(topic.schema, message), {
          msgID: id,
        }),
      ),
    );
  }

  subscribe<S extends DescMessage>(
    topic: Topic<S>,
    listener: (event: MessageShape<S>) => void,
    onGap?: () => void,
  ): () => void {
    const subscription = this.connection.subscribe(`${SUBJECT_ROOT}.${topic.name}.*`, {
      callback: (error, message) => {
        try {
          if (error) throw error;
          listener(fromBinary(topic.schema, message.data));
        } catch (err) {
          this.log.error('An event could not be handled', { topic: topic.name, err });
        }
      },
    });
    const subscriber = { onGap };
    this.subscribers.add(subscriber);
    return () => {
      this.subscribers.delete(subscriber);
      subscription.unsubscribe();
    };
  }

  consume<S extends DescMessage>(
    topic: Topic<S>,
    name: string,
    handler: (event: MessageShape<S>) => Promise<void>,
  ): () => Promise<void> {
    const job = new PeriodicJob(`consume-${name}`, 1000, this.log, async (stopping) => {
      // Made again each time, since it is lost with its stream.
      await this.stream.findOrCreate();
      await (
        await this.client.jetstreamManager(false)
      ).consumers.add(STREAM, {
        durable_name: name,
        filter_subject: `${SUBJECT_ROOT}.${topic.name}.*`,
        ack_policy: AckPolicy.Explicit,
        ack_wait: nanos(ACK_WAIT_MS),
        max_deliver: MAX_DELIVERIES,
      });
      const consumer = await this.client.consumers.get(STREAM, name);
      for (const until = Date.now() + RECHECK_MS; !stopping.aborted && Date.now() < until;) {
        for await (const message of fetchBatch(consumer)) {
          if (stopping.aborted) message.nak();
          else
            await handler(fromBinary(topic.schema, message.data)).then(
              () => message.ack(),
              () => message.nak(RECHECK_MS),
            );
        }
      }
    });
    return () => job.stop();
  }

  private async reportGaps(): Promise<void> {
    for await (const { type } of this.connection.status())
      if (type === 'reconnect') for (const { onGap } of this.subscribers) onGap?.();
  }
}

/** Only the server ends a fetch. After a lost connection the client waits for the consumer without end, so this gives up. */
async function* fetchBatch(consumer: Consumer): AsyncGenerator<JsMsg> {
  const messages = await consumer.fetch({ max_messages: BATCH, expires: FETCH_MS });
  // What has arrived by then is still given.
  const timer = setTimeout(() => messages.stop(), 5 * FETCH_MS);
  try {
    yield* messages;
  } finally {
    clearTimeout(timer);
  }
}
