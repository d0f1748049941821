import { setTimeout as sleep } from 'node:timers/promises';
import { Bus, type Client } from '@davit/bus';
import { BrowseService, callerOf, type ListChangesResponse, type User } from '@davit/contracts';
import { Injectable } from '@nestjs/common';
import type { Identity } from '../../base/identity/identity.js';
import { ChangeNotices } from './change-notices.js';

/** A notice can be lost, so a wait also looks by itself this often. */
const LOOK_AGAIN_MS = 5000;

export interface FeedQuery {
  readonly cursor: string;
  readonly limit: number;
  /** Seconds to wait for a first change. */
  readonly wait: number;
}

/** Who waits for changes. */
export interface Follower {
  readonly user: User;
  /** Asked before each look, so that a wait ends with its credentials. */
  identify(): Promise<Identity>;
  stillWaiting(): boolean;
}

@Injectable()
export class ChangeFeed {
  private readonly browse: Client<typeof BrowseService>;

  constructor(
    bus: Bus,
    private readonly notices: ChangeNotices,
  ) {
    this.browse = bus.client(BrowseService);
  }

  async read(follower: Follower, { cursor, limit, wait }: FeedQuery): Promise<ListChangesResponse> {
    const deadline = Date.now() + (cursor === '' ? 0 : wait * 1000);
    let changed = new AbortController();
    // Listening begins before the first look, so that no change falls between the two.
    const stopListening =
      wait > 0 ? await this.notices.listen(follower.user, 50, () => changed.abort()) : undefined;
    try {
      for (;;) {
        const { user } = await follower.identify();
        const page = await this.browse.listChanges({ caller: callerOf(user), cursor, limit });
        if (page.changes.length > 0 || page.more || Date.now() >= deadline || !follower.stillWaiting())
          return page;
        await sleep(Math.min(LOOK_AGAIN_MS, deadline - Date.now()), undefined, {
          signal: changed.signal,
        }).catch(() => undefined);
        changed = new AbortController();
      }
    } finally {
      stopListening?.();
    }
  }
}
