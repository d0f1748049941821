export interface Damage {
  readonly kind: string;
  readonly problem: string;
  /** The node that it affects, or else something to call it by. */
  readonly at: number | string;
  /** Only where that loses nothing. */
  readonly repair?: (() => Promise<unknown>) | undefined;
}

export interface FsckOptions {
  readonly deep?: boolean | undefined;
  readonly repair?: boolean | undefined;
}
