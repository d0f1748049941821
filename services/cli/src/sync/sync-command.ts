import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readTextFile } from '@davit/files';
import { IgnoreRules, parseAddress, setPaused, statusOf, SyncClient, watch } from '@davit/sync';
import { Command, Option } from 'commander';
import { amountOf } from '../admin/numbers.js';
import { type JsonOption, report, subcommand, table, warn } from '../admin/output.js';
import { loginFor, type SyncFlags, withConfiguration } from './configuration.js';
import { describeActivity, SyncLog } from './sync-log.js';

const LEAST_POLL_MS = 100;

export function syncCommand(): Command {
  const sync = new Command('davit sync')
    .description(
      'Keeps a folder in step with a Davit, Nextcloud or ownCloud server. Exits with 0 only if everything is in sync.',
    )
    .helpOption('--help')
    .helpCommand(false)
    .enablePositionalOptions()
    .showHelpAfterError('(add --help for usage)')
    .argument('<dir>')
    .argument('<url>', "the server's root, or a WebDAV URL of a folder")
    .option('-u, --user <name>')
    .option('-p, --password <password>', 'others on this machine can see it; prefer -n or --confdir')
    .option('-n, --netrc', 'take the login from ~/.netrc')
    .option('--non-interactive', 'never ask')
    .option('-s, --silent', 'print only problems')
    .option('--trust', 'accept any certificate')
    .option('--httpproxy <url>', 'http://HOST:PORT or socks5://HOST:PORT')
    .option('--exclude <file>', 'more patterns to ignore', (file, earlier: string[] = []) => [
      ...earlier,
      file,
    ])
    .option('--unsyncedfolders <file>', 'folders to leave out, one a line')
    .option('--path <folder>', 'the folder on the server')
    .option('--uplimit <rate>', 'KB a second, or "auto" to leave room for other traffic', (text) =>
      /^auto$/i.test(text) ? 'auto' : 1000 * amountOf('KB a second')(text),
    )
    .option('--downlimit <rate>', 'KB a second', (text) => 1000 * amountOf('KB a second')(text))
    .option('--logfile <file>', 'append the log to it; "-" is standard output')
    .option('--logdir <dir>', 'a log file for each day in it')
    .option('--logexpire <hours>', 'remove older logs from --logdir', amountOf('hours'))
    .option('--logflush', 'write each line at once')
    .option('--confdir <dir>', 'read these options from davit-sync.cfg there')
    .option(
      '--remote-poll-interval <ms>',
      'with --watch, while there is no push',
      amountOf('milliseconds'),
      30_000,
    )
    .option('--no-change-feed', 'find remote changes by ETags alone')
    .addOption(new Option('--allow-deletes', 'go on with a mass delete').conflicts('restoreDeleted'))
    .option('--restore-deleted', 'undo a mass delete from the other side')
    .addOption(new Option('--dry-run', 'show what would be done').conflicts('watch'))
    .option('--json', 'print the result of each run as JSON')
    .option('--watch', 'keep running')
    // The other clients need these. Hidden files are always synced.
    .addOption(new Option('-h').hideHelp())
    .addOption(new Option('--logdebug').hideHelp())
    .addOption(new Option('--max-sync-retries <count>').hideHelp())
    .action((dir: string, url: string) => run(dir, url, withConfiguration(sync)));

  subcommand(sync, 'status <dir> [path]', "show each path's state and the recent activity").action(
    (dir: string, path: string | undefined, options: JsonOption) => {
      const status = statusOf(dir, path ?? '');
      const rows = table(status.items.map((item) => [item.state, item.path || '.', item.message ?? '']));
      const activity = status.activity.slice(-20).map((each) => `${each.time} ${describeActivity(each)}`);
      report(
        options,
        status,
        [
          status.paused ? 'It is paused.' : [],
          status.stopped ?? [],
          rows,
          activity.length > 0 ? ['\nRecently:', ...activity] : [],
        ]
          .flat()
          .join('\n'),
      );
    },
  );
  sync
    .command('pause <dir>')
    .description('make a watching client wait')
    .action((dir: string) => setPaused(dir, true));
  sync
    .command('resume <dir>')
    .description('let it go on')
    .action((dir: string) => setPaused(dir, false));
  return sync;
}

async function run(dir: string, url: string, flags: SyncFlags): Promise<void> {
  const address = parseAddress(url, flags.path);
  const rules = new IgnoreRules(
    [...(flags.exclude ?? []), ...[join(dir, '.sync-exclude.lst')].filter(existsSync)].map(readTextFile),
    flags.unsyncedfolders && readTextFile(flags.unsyncedfolders),
  );
  if (flags.watch && flags.remotePollInterval < LEAST_POLL_MS)
    warn(
      `--remote-poll-interval counts milliseconds, and ${LEAST_POLL_MS} is the least. For ${flags.remotePollInterval} seconds, give ${flags.remotePollInterval * 1000}.`,
    );
  const proxy = flags.httpproxy?.replace(/^(?![a-z\d]+:\/\/)/i, 'http://');
  const http = {
    ...(await loginFor(address, flags)),
    trust: flags.trust,
    proxy,
    upLimit: flags.uplimit,
    downLimit: flags.downlimit,
    userAgent: `davit-sync (${process.platform})`,
  };
  const [log, stopping] = [new SyncLog(flags), new AbortController()];
  const massDelete = flags.allowDeletes ? 'allow' : flags.restoreDeleted ? 'restore' : undefined;
  const interrupt = (): void => {
    stopping.abort();
    // Transfers under way get a moment. What is cut off goes on in the next run.
    setTimeout(() => process.exit(flags.watch ? 0 : 1), 3000).unref();
  };
  process
    .on('SIGINT', interrupt)
    .on('SIGTERM', interrupt)
    .on('exit', () => log.flush());
  const client = await SyncClient.open({
    dir,
    address,
    http,
    rules,
    dryRun: flags.dryRun,
    changeFeed: flags.changeFeed,
    massDelete,
    listener: log,
    stop: stopping.signal,
    pausable: flags.watch,
  });
  try {
    const watched =
      flags.watch &&
      (await watch(client, Math.max(LEAST_POLL_MS, flags.remotePollInterval), stopping.signal, (result) =>
        log.result(result),
      ));
    const result = flags.watch
      ? watched && { inSync: false, actions: [], problems: [], halt: watched }
      : await client.run();
    if (result) log.result(result);
    process.exitCode = !result || result.inSync ? 0 : 1;
  } finally {
    await client.close();
  }
}
