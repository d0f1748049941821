import { randomBytes } from 'node:crypto';
import type { Settings } from '@davit/config';
import { gauge, Logger, observeProcess, OpsServer, startExport } from '@davit/telemetry';
import { offerLocalAccess } from '../admin/connection.js';
import { readSettings } from '../admin/settings.js';
import { banner } from './banner.js';
import { prepareDataFolder } from './data-folder.js';
import { tuneHeapForLoading, tuneHeapForServing } from './heap.js';
import { Lifetime } from './lifetime.js';
import { explainListening, type Listener } from './listening.js';
import { openLookout } from './lookout.js';
import { Parts } from './parts.js';
import { SERVICE_NAMES, type ServiceName, USE_THE_DATABASE } from './service-names.js';
import { partsForEra, START } from './services.js';
import { type StartService, Supervisor } from './supervisor.js';
import { Watch } from './watch.js';

/** Runs the services until the process is told to stop. */
export async function serve(names: ReadonlySet<ServiceName>): Promise<never> {
  const settings = readSettings();
  checkSplit(names, settings);
  const log = Logger.create(settings.logLevel);
  const lifetime = new Lifetime(log);
  tuneHeapForLoading();
  const ops = new OpsServer();

  try {
    // A signal also ends a start that is still waiting for something.
    await Promise.race([run(names, settings, ops, lifetime, log), lifetime.ended]);
    log.info('Stopping');
  } finally {
    ops.ready = false;
    await lifetime.stop();
  }
  process.exit(0);
}

async function run(
  names: ReadonlySet<ServiceName>,
  settings: Settings,
  ops: OpsServer,
  lifetime: Lifetime,
  log: Logger,
): Promise<void> {
  if (settings.opsPort !== undefined) {
    const listener = {
      ...listenerOf('gateway', settings),
      port: settings.opsPort,
      portVariable: 'DAVIT_OPS_PORT',
    };
    await ops.listen(listener.host, listener.port).catch(explainListening(listener));
    lifetime.onStop(() => ops.close());
  }

  const embedded = names.size === SERVICE_NAMES.length;
  observeProcess(() => ops.ready);
  lifetime.onStop(await startExport(embedded ? 'davit' : `davit-${[...names].join('-')}`));
  const madeUp =
    embedded && settings.adminPassword === undefined ? randomBytes(10).toString('hex') : undefined;
  const localToken =
    embedded && settings.operatorToken === undefined ? randomBytes(24).toString('hex') : undefined;
  if (localToken) await prepareDataFolder(settings);
  const effective = {
    ...settings,
    adminPassword: settings.adminPassword ?? madeUp,
    operatorToken: settings.operatorToken ?? localToken,
  };
  const parts = new Parts(settings, lifetime, log, names);
  const lookout = await openLookout(names, parts, lifetime, log);
  const watch = new Watch(lookout, log, embedded);
  lifetime.onStop(() => watch.stop());
  const usesDatabase = USE_THE_DATABASE.some((name) => names.has(name));
  if (usesDatabase)
    gauge('database_lost', "Whether the database is empty, incomplete or another instance's.", (report) =>
      report(Number(watch.standing?.state === 'lost')),
    );
  let newPassword: string | undefined;
  let port: number | undefined;

  const startService: StartService = async (name, era, ended) => {
    const own = partsForEra(
      parts,
      { era, ended, keeper: lookout.keeper, isPaused: () => watch.isPaused },
      log,
    );
    const service = await START[name](
      own,
      { ...effective, port: port ?? settings.port },
      log.child({ service: name }),
    ).catch(explainListening(listenerOf(name, settings)));
    if (service.createdFirstUser) newPassword = madeUp;
    port ??= service.port;
    return service;
  };
  const ordered = SERVICE_NAMES.filter((name) => names.has(name));
  const supervisor = new Supervisor(ordered, startService, lifetime, log);
  let [isOffered, isAnnounced, isStopping] = [false, false, false];
  const close = (): void => {
    isStopping = true;
    supervisor.close();
  };
  void lifetime.ended.then(close, close);

  // A gateway stays in reach, so that it can tell clients to pause and operators why.
  const isReady = (): boolean =>
    watch.isPaused && usesDatabase
      ? supervisor.runs('gateway') && isOffered
      : supervisor.runsAll && isAnnounced;
  try {
    for await (const standing of watch.follow(() => (ops.ready = !isStopping && isReady()))) {
      await supervisor.follow(standing);
      if (!isOffered && port !== undefined) {
        if (localToken)
          lifetime.onStop(await offerLocalAccess(settings, port, localToken, parts.embeddedDatabaseUrl));
        isOffered = true;
      }
      if (!isAnnounced && supervisor.runsAll) {
        tuneHeapForServing();
        log.info('Ready', { services: [...names], port });
        if (embedded && port !== undefined) console.log(banner(settings, port, newPassword));
        isAnnounced = true;
      }
      ops.ready = !isStopping && isReady();
    }
  } catch (error) {
    close();
    if (newPassword && !isAnnounced)
      console.log(
        `The user admin was created with the password ${newPassword} (shown only this once: keep it).`,
      );
    throw error;
  }
}

/** Only the mounts service and the gateway listen. */
function listenerOf(name: ServiceName, { host, port, mountsAddress, mountsPort }: Settings): Listener {
  return name === 'mounts'
    ? {
        host: mountsAddress,
        hostVariable: 'DAVIT_MOUNTS_ADDRESS',
        port: mountsPort,
        portVariable: 'DAVIT_MOUNTS_PORT',
      }
    : { host, hostVariable: 'DAVIT_HOST', port, portVariable: 'DAVIT_PORT' };
}

/** Services in separate processes can only meet in things outside those processes. */
function checkSplit(names: ReadonlySet<ServiceName>, { natsUrl, databaseUrl }: Settings): void {
  if (names.size === SERVICE_NAMES.length) return;
  if (!natsUrl && [...names].some((name) => name !== 'updater')) {
    throw new Error(
      'Services in separate processes need DAVIT_NATS_URL. Set it, or run them all with "davit serve".',
    );
  }
  const here = USE_THE_DATABASE.filter((name) => names.has(name));
  if (!databaseUrl && here.length > 0 && here.length < USE_THE_DATABASE.length) {
    throw new Error(
      'Services in separate processes need DAVIT_DATABASE_URL. Set it, or run them all with "davit serve".',
    );
  }
}
