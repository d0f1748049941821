import { randomUUID } from 'node:crypto';
import { explain } from '@davit/errors';
import type { Logger } from '@davit/telemetry';
import {
  JetStreamApiCodes,
  JetStreamApiError,
  type JetStreamClient,
  StorageType,
  type StreamAPI,
  type StreamInfo,
} from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';

export const STREAM = 'DAVIT_EVENTS';
export const SUBJECT_ROOT = 'davit.events';

/** Also tells a stream that Davit made from one that an operator made. */
const DESCRIPTION = "Changes from Davit's journal";
const MAX_AGE_MS = 7 * 86_400_000;
const MAX_BYTES = 512 * 1024 * 1024;
/** The fewest that outlast the loss of a node. Two would stop at the loss of either. */
const REPLICAS = 3;
const GROW_EVERY_MS = 10_000;

/** Makes the stream, and gives it three replicas as soon as NATS has room for them. */
export class EventStream {
  private growAt = 0;
  private warned = false;

  constructor(
    private readonly client: JetStreamClient,
    private readonly log: Logger,
  ) {}

  /** Nothing else of an existing stream is changed, so an operator can give it other limits or more replicas. */
  async findOrCreate(): Promise<StreamInfo> {
    const { streams } = await this.client.jetstreamManager(false);
    const info = await streams.info(STREAM).catch((error: unknown) => {
      if (error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound)
        return create(streams);
      throw error;
    });
    const { cluster, config } = info;
    if (cluster?.name && config.num_replicas === 1 && config.description?.startsWith(DESCRIPTION))
      await this.grow(streams);
    return info;
  }

  /** An earlier release made the stream with one replica, or a node was down when this one did. */
  private async grow(streams: StreamAPI): Promise<void> {
    if (performance.now() < this.growAt) return;
    this.growAt = performance.now() + GROW_EVERY_MS;
    try {
      await streams.update(STREAM, { num_replicas: REPLICAS });
      this.log.info('The stream of events now has three replicas');
    } catch (error) {
      if (!this.warned)
        this.log.warn('The stream of events has one replica, until NATS has room for three', {
          because: explain(error),
        });
      this.warned = true;
    }
  }
}

async function create(streams: StreamAPI): Promise<StreamInfo> {
  const add = (replicas: number): Promise<StreamInfo> =>
    streams.add({
      name: STREAM,
      description: `${DESCRIPTION} (${randomUUID()})`,
      subjects: [`${SUBJECT_ROOT}.>`],
      storage: StorageType.File,
      max_age: nanos(MAX_AGE_MS),
      max_bytes: MAX_BYTES,
      num_replicas: replicas,
    });
  try {
    return await add(REPLICAS).catch((error: unknown) => {
      // A lone server, too few nodes and an account's limit each have a refusal of their own.
      if (error instanceof JetStreamApiError) return add(1);
      throw error;
    });
  } catch (error) {
    // Another process may have been quicker.
    return streams.info(STREAM).catch(() => {
      throw error;
    });
  }
}
