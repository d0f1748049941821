import { create, type DescMessage, type Message, type MessageShape } from '@bufbuild/protobuf';
import type { GenMessage } from '@bufbuild/protobuf/codegenv2';
import { DavitError, isExternal } from '@davit/errors';
import type { Change } from './generated/davit/metadata/v1/types_pb.js';
import { newChange } from './messages.js';

/** Nothing was changed, because the change is one for the mounts service to make. */
export const ON_MOUNT = Symbol('on a mount');

export type OnMountSchema = DescMessage & Pick<GenMessage<Message & { onMount: boolean }>, '$codegenv2'>;

/** Sends metadata a change that may turn out to be on a mount. */
export async function sendChange<Answer extends { readonly onMount: boolean }>(
  send: (change: Change) => Promise<Answer>,
): Promise<Answer | typeof ON_MOUNT> {
  try {
    const answer = await send({ ...newChange(), takesOnMount: true });
    return answer.onMount ? ON_MOUNT : answer;
  } catch (error) {
    // During a rolling upgrade, the replica may be older than `takes_on_mount`.
    if (isExternal(error)) return ON_MOUNT;
    throw error;
  }
}

/** Metadata's side of it. A sender that does not look for this answer would take it for success, and is refused instead. */
export function onMountAnswer<Schema extends OnMountSchema>(
  schema: Schema,
  { takesOnMount }: Change,
): MessageShape<Schema> {
  if (!takesOnMount)
    throw new DavitError('conflict', 'This change is on external storage.', { reason: 'external' });
  return Object.assign(create(schema), { onMount: true });
}
