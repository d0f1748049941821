import type { IgnoreRules } from './ignore.js';
import type { Address } from './remote/address.js';
import type { HttpOptions } from './remote/http.js';
import type { SyncListener } from './status.js';

export interface SyncOptions {
  readonly dir: string;
  readonly address: Address;
  readonly http: HttpOptions;
  readonly rules: IgnoreRules;
  readonly dryRun?: boolean | undefined;
  readonly changeFeed: boolean;
  /** Without it, a mass delete stops the run. It holds for the first run only. */
  readonly massDelete?: 'allow' | 'restore' | undefined;
  readonly listener: SyncListener;
  readonly stop?: AbortSignal;
  readonly pausable?: boolean | undefined;
}
