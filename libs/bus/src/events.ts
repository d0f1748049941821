import type { DescMessage, Message, MessageShape } from '@bufbuild/protobuf';
import { EtagPropagatedSchema, FileChangedSchema, ViewChangedSchema } from '@davit/contracts';

export interface Topic<S extends DescMessage = DescMessage> {
  readonly name: string;
  readonly schema: S;
}

export const FILE_CHANGED: Topic<typeof FileChangedSchema> = {
  name: 'file-changed',
  schema: FileChangedSchema,
};
export const ETAG_PROPAGATED: Topic<typeof EtagPropagatedSchema> = {
  name: 'etag-propagated',
  schema: EtagPropagatedSchema,
};

export const VIEW_CHANGED: Topic<typeof ViewChangedSchema> = {
  name: 'view-changed',
  schema: ViewChangedSchema,
};

export interface OutgoingEvent {
  readonly topic: Topic;
  readonly storageId: number;
  /** The same for every delivery of one event, so that repeats can be dropped. */
  readonly id: string;
  readonly message: Message;
}

export interface Events {
  /**
   * Makes sure that the stream exists, and returns a text that changes when the stream has been lost
   * and made anew. Absent where events are not stored.
   */
  streamIdentity(): Promise<string | undefined>;

  /** Resolves when all are stored, in order. */
  publish(events: readonly OutgoingEvent[]): Promise<void>;

  /**
   * Hears events from now on, while connected. `onGap` is called when the connection is back after a break, in
   * which some may have been missed. Returns the function that ends the subscription.
   */
  subscribe<S extends DescMessage>(
    topic: Topic<S>,
    listener: (event: MessageShape<S>) => void,
    onGap?: () => void,
  ): () => void;

  /**
   * Gives events one at a time to one of the replicas that use this name. Where events are stored, that includes
   * those from while none was running, and one whose handler fails comes again. Returns the function that stops it.
   */
  consume<S extends DescMessage>(
    topic: Topic<S>,
    name: string,
    handler: (event: MessageShape<S>) => Promise<void>,
  ): () => Promise<void>;
}
