// Runs the embedded server, and rebuilds and restarts it whenever a source is saved: npm run dev
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { subscribe } from '@parcel/watcher';
import { ROOT } from '../projects.ts';

const WATCHED = ['libs', 'services', 'proto'];
const IGNORED = ['**/{dist,generated,node_modules}', '**/{dist,generated,node_modules}/**'];
/** Leaves out tests, and what editors keep beside a file. */
const SOURCE = /\/[^./][^/]*(?<!\.spec|\.fixture)\.(ts|js|json|proto|prisma|sql|css|svg)$|\/[^./]+$/;
/** An editor or git writes several files in one go. */
const SETTLE_MS = 150;

const say = (text: string): void => console.error(`[dev] ${text}`);
const node = (script: string, ...args: string[]): ChildProcess =>
  spawn(process.execPath, ['--enable-source-maps', join(ROOT, script), ...args], { stdio: 'inherit' });

let server: ChildProcess | undefined;
let [changed, stopping] = [true, false];
let wake = (): void => undefined;

function startServer(): void {
  const started = node('bin/davit.js', 'serve');
  server = started.on('exit', () => {
    if (server !== started) return;
    server = undefined;
    if (!stopping) say('The server has ended. Save a file to start it again.');
  });
}

/** Waits for the end, since the next server needs the port and the data folder. */
async function stopServer(): Promise<void> {
  const running = server;
  server = undefined;
  if (running?.kill('SIGTERM')) await once(running, 'exit');
}

async function rebuild(): Promise<void> {
  await sleep(SETTLE_MS);
  changed = false;
  const build = node('scripts/build.js');
  await once(build, 'exit');
  if (stopping || changed) return;
  if (build.exitCode !== 0)
    return say(
      `The build failed${server ? ', so the server runs on as it was' : ''}. Save a file to try again.`,
    );
  if (server) say('Restarting the server.');
  await stopServer();
  if (!stopping) startServer();
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
  process.on(signal, () => {
    stopping = true;
    wake();
  });

const watches = await Promise.all(
  WATCHED.map((folder) =>
    subscribe(
      join(ROOT, folder),
      (error, events) => {
        if (error) say(`A change in ${folder} may have been missed: ${error.message}`);
        else if (!events.some(({ path }) => SOURCE.test(path))) return;
        changed = true;
        wake();
      },
      { ignore: IGNORED },
    ),
  ),
);

while (!stopping) await (changed ? rebuild() : new Promise<void>((resolve) => (wake = resolve)));
await Promise.all([stopServer(), ...watches.map((watch) => watch.unsubscribe())]);
