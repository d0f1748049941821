import type { Caller } from '@davit/contracts';
import type { NameValidator } from '@davit/paths';
import type { Tree } from '../tree/tree.js';

/** What a change is planned against. Nothing in it can write, so a refusal leaves nothing to undo. */
export interface Situation {
  readonly tree: Tree;
  readonly caller: Caller;
  readonly names: NameValidator;
  /** Neither locks nor conditions can refuse the change. */
  readonly unguarded?: boolean;
}
