import { isDeepStrictEqual } from 'node:util';
import { Bus } from '@davit/bus';
import { type Settings, SETTINGS } from '@davit/config';
import { RemoteKeys } from '@davit/content';
import { ExternalService, type ExternalStorage, type Mount, required } from '@davit/contracts';
import { type DavitError, explain, isKind, problemIn, storageFault } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Inject, Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Backends } from '../definitions/backends.js';
import { Definitions, mountOf, type MountRow } from '../definitions/definitions.js';
import { fillOptions, Rules } from '../definitions/rules.js';
import { Connection } from './connection.js';
import { Logins } from './logins.js';
import type { PoolOptions } from './pool.js';
import { SealedConnection } from './sealed-connection.js';

/** So long may a replica go on with a mount that has been changed on another. */
const RECHECK_MS = 1000;
const MAX_OPEN = 2000;
/** Node's timers fire at once when asked to wait longer than this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

interface Open {
  readonly connection: Connection;
  readonly version: string;
  checked: number;
}

@Injectable()
export class Connections implements OnApplicationShutdown {
  private readonly open = new LRUCache<string, Open>({
    max: MAX_OPEN,
    ttl: 600_000,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    dispose: ({ connection }) => connection.close(),
  });
  private readonly opening = new Map<string, Promise<Connection>>();

  constructor(
    private readonly bus: Bus,
    private readonly definitions: Definitions,
    private readonly backends: Backends,
    private readonly rules: Rules,
    private readonly logins: Logins,
    private readonly keys: RemoteKeys,
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly log: Logger,
  ) {}

  async to(storage: ExternalStorage | undefined): Promise<Connection> {
    const key = `${storage?.storageId} ${storage?.mountId}`;
    const open = this.open.get(key);
    if (open && Date.now() - open.checked < RECHECK_MS) return open.connection;
    const opening =
      this.opening.get(key) ??
      this.reopen(key, required(storage), open).finally(() => this.opening.delete(key));
    this.opening.set(key, opening);
    return opening;
  }

  /** What is wrong with a mount; empty if nothing is. */
  verify(row: MountRow, userId: string): Promise<string> {
    return problemWith(mountOf(row), this.setupOf(row, userId));
  }

  /** The same for a mount that is not stored, and has its secrets among its options. */
  verifyDraft(mount: Mount, userId: string): Promise<string> {
    return problemWith(mount, this.setupWithSecrets(mount, userId));
  }

  onApplicationShutdown(): void {
    this.open.clear();
  }

  private async reopen(
    key: string,
    { storageId, mountId, userId }: ExternalStorage,
    open: Open | undefined,
  ): Promise<Connection> {
    const row = await this.definitions.row(mountId).catch((error: unknown) => {
      throw isKind(error, 'not-found') ? storageFault('it is being unmounted') : error;
    });
    const mount = mountOf(row);
    const setup =
      open?.version === row.version && mount.auth !== 'own-login'
        ? open.connection.setup
        : await this.setupOf(row, userId);
    if (open?.version === row.version && isDeepStrictEqual(setup.options, open.connection.setup.options)) {
      open.checked = Date.now();
      return open.connection;
    }
    const onFault = (failure: DavitError): void => {
      this.log.warn('An external storage failed', { mount: mountId, because: explain(failure) });
      this.bus
        .client(ExternalService)
        .reportFault({ storageId, problem: problemIn(failure.message) })
        .catch(() => undefined);
    };
    const connection = mount.encrypted
      ? new SealedConnection(mount, { ...setup, onFault }, this.keys, `mount:${storageId}`)
      : new Connection(mount, { ...setup, onFault });
    this.open.set(key, { connection, version: row.version, checked: Date.now() });
    return connection;
  }

  private async setupOf(row: MountRow, userId: string): Promise<PoolOptions> {
    const mount = mountOf(row);
    const options = { ...mount.options, ...(await this.definitions.secretsOf(row)) };
    return this.setupWithSecrets({ ...mount, options }, userId);
  }

  private async setupWithSecrets(mount: Mount, userId: string): Promise<PoolOptions> {
    const backend = this.backends.find(mount.backend);
    if (!backend) throw storageFault(`the plug-in for "${mount.backend}" is not installed`);
    const forbidden = this.rules.whyForbidden(mount, backend);
    if (forbidden) throw storageFault(forbidden);
    const options = {
      ...fillOptions(mount.options, userId),
      ...(mount.auth === 'own-login' && (await this.logins.optionsOf(userId))),
    };
    return { backend, options, patienceMs: Math.min(this.settings.mountTimeout, LONGEST_TIMER_MS) };
  }
}

/** Lists the root on a connection of its own, and closes that. */
async function problemWith(mount: Mount, setup: Promise<PoolOptions>): Promise<string> {
  try {
    const connection = new Connection(mount, await setup);
    await connection.list([]).finally(() => connection.close());
    return '';
  } catch (error) {
    return explain(error);
  }
}
