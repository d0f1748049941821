import { type Settings, SETTINGS } from '@davit/config';
import { Inject, Injectable } from '@nestjs/common';

/** From each age on, a file keeps the latest version of each period. */
export const TIERS = [
  { age: '10 minutes', period: '1 minute' },
  { age: '2 hours', period: '1 hour' },
  { age: '2 days', period: '1 day' },
  { age: '30 days', period: '7 days' },
] as const;

/** How long the past is kept, and in which storages it has grown. */
@Injectable()
export class Retention {
  readonly trashSeconds: number;
  readonly versionSeconds: number;
  private readonly grown = new Set<number>();

  constructor(@Inject(SETTINGS) { trashRetention, versionRetention }: Settings) {
    [this.trashSeconds, this.versionSeconds] = [trashRetention / 1000, versionRetention / 1000];
  }

  noteGrowth(storageId: number): void {
    this.grown.add(storageId);
  }

  /** Forgets each storage as it gives it, so a caller that fails midway leaves the rest for next time. */
  *takeGrown(): Generator<number> {
    for (const storageId of [...this.grown]) {
      this.grown.delete(storageId);
      yield storageId;
    }
  }
}
