import type { DescMethod, MessageInitShape, MessageShape } from '@bufbuild/protobuf';
import { type Caller, type Change, onMountAnswer, type OnMountSchema, required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { formatPath, type Path } from '@davit/paths';
import { Injectable } from '@nestjs/common';
import { isOnMount, type Place } from '../tree/place.js';
import { answering, type FilePlan, type Plan, type Planner } from '../writing/plan.js';
import { type Submission, Writer } from '../writing/writer.js';
import { type OpenOptions, Views } from './views.js';

export interface ChangeRequest {
  readonly change?: Change | undefined;
  readonly caller?: Caller | undefined;
  readonly path?: Path;
  readonly destination?: Path;
  readonly rename?: boolean;
}

type MayBeOnMount = DescMethod & { readonly output: OnMountSchema };

/** Finds the storage that a request's paths lead into, and hands the change to its writer. */
@Injectable()
export class Changes {
  constructor(
    private readonly views: Views,
    private readonly writer: Writer,
  ) {}

  /** Resolves when the change is durable. */
  async submit<M extends DescMethod>(
    method: M,
    request: ChangeRequest,
    plan: Planner<Plan<MessageInitShape<M['output']>>>,
  ): Promise<MessageShape<M['output']>> {
    return this.writer.submit(method, await this.locate(request), plan);
  }

  /** The same, except that a change which passes its checks on a mount is not made, and is answered with `onMount`. */
  async submitUnlessOnMount<M extends MayBeOnMount>(
    method: M,
    request: ChangeRequest,
    plan: Planner<FilePlan<MessageInitShape<M['output']>>>,
    options?: OpenOptions,
  ): Promise<MessageShape<M['output']>> {
    const submission = await this.locate(request, options);
    const onMount = (): MessageShape<M['output']> =>
      onMountAnswer<M['output']>(method.output, submission.change);
    if (crossesMount(submission)) return onMount();
    return this.writer.submit(method, submission, async (situation) => {
      const { places, apply } = await plan(situation);
      return places.some(isOnMount) ? answering(onMount()) : apply;
    });
  }

  /** With `keepLink`, a path that ends at a link means the link itself. */
  async locate(request: ChangeRequest, { keepLink }: OpenOptions = {}): Promise<Submission> {
    const caller = required(request.caller);
    const { path = [], destination, rename } = request;
    const { place } = await this.views.openFor(caller, path, rename && !destination, { keepLink });
    const target = destination && (await this.views.openFor(caller, destination, rename, { keepLink })).place;
    const { storageId } = place.window;
    const secondId = target?.window.storageId ?? storageId;
    if (secondId !== storageId) checkNoLinkLeaves(place);
    return {
      change: required(request.change),
      caller,
      storageId,
      secondId,
      places: target ? [place, target] : [place],
    };
  }
}

/** No transaction spans a mount and another storage, so such a move or copy goes file by file. */
export function crossesMount({ storageId, secondId = storageId, places }: Submission): boolean {
  return secondId !== storageId && places.some(isOnMount);
}

function checkNoLinkLeaves({ node, path }: Place): void {
  if (node?.isLink)
    throw new DavitError(
      'forbidden',
      `${formatPath(path)} is mounted or shared here, and cannot be moved to another storage.`,
    );
}
