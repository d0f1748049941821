import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Bus, type Client, ETAG_PROPAGATED, VIEW_CHANGED } from '@davit/bus';
import { audiencesOf, BrowseService, callerOf, type User } from '@davit/contracts';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';

/** The topic for when events may have been missed. */
const GAP = 'gap';
/** After a gap everyone looks at their view, so the looks are spread over this time. */
const SPREAD_MS = 3000;

/** Tells whoever waits on this replica that a user's view has changed. */
@Injectable()
export class ChangeNotices implements OnApplicationShutdown {
  private readonly topics = new EventEmitter().setMaxListeners(0);
  private readonly browse: Client<typeof BrowseService>;
  private readonly subscriptions: (() => void)[];

  constructor(bus: Bus) {
    this.browse = bus.client(BrowseService);
    this.subscriptions = [
      bus.events.subscribe(
        ETAG_PROPAGATED,
        ({ ownerKey, storageId }) =>
          [`key:${ownerKey}`, `storage:${storageId}`].forEach((topic) => this.topics.emit(topic)),
        () => this.topics.emit(GAP),
      ),
      bus.events.subscribe(VIEW_CHANGED, ({ audience }) => this.topics.emit(audience)),
    ];
  }

  /**
   * Calls `listener` when the ETag of the user's root has changed, and at most once in each `gatherMs`. An
   * event only prompts a look, so nobody hears of a change in a part of a storage that they cannot see.
   * Resolves with the function that stops listening.
   */
  async listen(user: User, gatherMs: number, listener: () => void): Promise<() => void> {
    const caller = callerOf(user);
    let [rootEtag, due, running, stopped] = ['', false, false, false];
    let heard: string[] = [];
    const hear = (topics: string[]): void => {
      for (const topic of heard) this.topics.off(topic, prompt);
      heard = stopped ? [] : topics;
      for (const topic of heard) this.topics.on(topic, prompt);
    };
    const look = async (): Promise<void> => {
      const view = await this.browse.getView({ caller });
      const topics = [...audiencesOf(caller), ...view.storageIds.map((id) => `storage:${id}`)];
      // A storage that is new to the view may have changed before it was listened to.
      due ||= topics.some((topic) => !heard.includes(topic));
      hear(topics);
      if (rootEtag !== '' && rootEtag !== view.rootEtag && !stopped) listener();
      rootEtag = view.rootEtag;
    };
    const run = async (): Promise<void> => {
      for (running = true; due && !stopped; await sleep(gatherMs)) {
        due = false;
        await look().catch(() => sleep(5000).then(() => (due = true)));
      }
      running = false;
    };
    const prompt = (): void => {
      due = true;
      if (!running && rootEtag !== '') void run();
    };
    const promptSoon = (): void => void setTimeout(prompt, Math.random() * SPREAD_MS).unref();
    const stop = (): void => {
      stopped = true;
      this.topics.off(GAP, promptSoon);
      hear([]);
    };

    this.topics.on(GAP, promptSoon);
    hear(audiencesOf(caller));
    await look().catch((error: unknown) => {
      stop();
      throw error;
    });
    if (due) prompt();
    return stop;
  }

  onApplicationShutdown(): void {
    for (const unsubscribe of this.subscriptions) unsubscribe();
  }
}
