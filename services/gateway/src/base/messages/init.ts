import type { DescMessage, MessageInitShape } from '@bufbuild/protobuf';

/** The fields of a request on the bus, but for the id of its change. */
export type Init<S extends DescMessage> = Omit<Exclude<MessageInitShape<S>, { $typeName: string }>, 'change'>;
