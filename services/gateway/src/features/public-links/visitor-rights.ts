import { create } from '@bufbuild/protobuf';
import { ConditionsSchema, READ, required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { callerFor, type Identity, type PublicLink } from '../../base/identity/identity.js';
import type { Target } from '../files/located-file.js';

/** A link that may not be read only takes uploads. */
export function mayRead({ share }: PublicLink): boolean {
  return Boolean(share.permissions & READ);
}

/** Refuses before anything is looked up, so that the answer does not depend on what is there. */
export function checkMayRead(link: PublicLink): void {
  if (!mayRead(link))
    throw new DavitError('forbidden', 'This link only takes uploads, directly into its folder.');
}

/** Where an upload goes that must replace nothing and tell nothing: it has no conditions, and gets a free name. */
export function dropTarget(visitor: Identity, path: string[]): Target & { rename: true } {
  if (path.length !== 1) checkMayRead(required(visitor.link));
  return { caller: callerFor(visitor), path, conditions: create(ConditionsSchema), rename: true };
}
