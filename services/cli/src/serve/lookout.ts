import { setTimeout as sleep } from 'node:timers/promises';
import { MetadataService, type Standing } from '@davit/contracts';
import type { Keeper } from '@davit/metadata';
import type { Logger } from '@davit/telemetry';
import type { Lifetime } from './lifetime.js';
import type { Parts } from './parts.js';
import { type ServiceName, USE_THE_DATABASE } from './service-names.js';

const OWNER_PATIENCE_MS = 15_000;
const LEAVE_PATIENCE_MS = 5000;

/** How a process learns the standing of the database. */
export interface Lookout {
  /** What it waits for while `look` fails. */
  readonly subject: string;
  look(): Promise<Standing>;
  /** Where the metadata service runs. */
  readonly keeper?: Keeper;
}

/** Each process uses only the parts that its services have anyway. */
export async function openLookout(
  names: ReadonlySet<ServiceName>,
  parts: Parts,
  lifetime: Lifetime,
  log: Logger,
): Promise<Lookout> {
  const subject = 'the database';
  if (names.has('metadata')) {
    const [{ Keeper }, database] = await Promise.all([import('@davit/metadata'), parts.database()]);
    const keeper = new Keeper({
      database,
      blobs: await parts.blobs(),
      bus: await parts.bus(),
      log: log.child({ service: 'metadata' }),
    });
    lifetime.onStop(() => Promise.race([keeper.stop(), sleep(LEAVE_PATIENCE_MS)]));
    return { subject, keeper, look: () => keeper.look() };
  }
  if (!USE_THE_DATABASE.some((name) => names.has(name))) {
    const metadata = (await parts.bus()).client(MetadataService);
    return {
      subject: 'the metadata service',
      async look() {
        const { id, dataFingerprint, problem, lost } = await metadata.getInstance({});
        return problem
          ? { state: lost ? 'lost' : 'restoring', problem }
          : { state: 'serving', id, dataFingerprint };
      },
    };
  }
  const [{ readStanding }, database] = await Promise.all([import('@davit/database'), parts.database()]);
  const hasStore = USE_THE_DATABASE.some((name) => name !== 'accounts' && names.has(name));
  const owner = remembered(async () =>
    hasStore
      ? (await parts.blobs()).readMarker()
      : (await (await parts.bus()).client(MetadataService).getInstance({})).id,
  );
  return { subject, look: async () => readStanding(database, await owner()) };
}

/** Asks until there is an answer. Only the first attempt is waited for, and not for long: the updater must work alone. */
function remembered(ask: () => Promise<string | undefined>): () => Promise<string | undefined> {
  let known: string | undefined;
  let asking: Promise<unknown> | undefined;
  let first: Promise<unknown> | undefined;
  return async () => {
    if (known !== undefined) return known;
    asking ??= ask()
      .then((answer) => (known = answer))
      .catch(() => undefined)
      .finally(() => (asking = undefined));
    await (first ??= Promise.race([asking, sleep(OWNER_PATIENCE_MS)]));
    return known;
  };
}
