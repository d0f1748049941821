import { RELEASE } from '@davit/config';
import { Argument, Command } from 'commander';
import { addBlobCommands } from './admin/blobs.js';
import { CONNECTION_HELP } from './admin/connection.js';
import { addEncryptionCommands } from './admin/encryption.js';
import { addGroupCommands } from './admin/groups.js';
import { addSelfTestCommand } from './admin/self-test.js';
import { addStatusCommand } from './admin/status.js';
import { addUserCommands } from './admin/users.js';
import { addCreateSecretCommand } from './cluster/create-secret.js';
import { addDisownReplicasCommand } from './cluster/disown-replicas.js';
import { addMountCommands } from './mounts/mount-commands.js';
import { addScanCommand } from './mounts/scan-command.js';
import { SERVICE_NAMES, type ServiceName } from './serve/service-names.js';
import { addUpdateCommand } from './updater/update-command.js';
import { addUpdaterCommands } from './updater/updater-commands.js';

const SPACE_HINT = 'A space ends a value. Put quotes around a value that has one, and write a size as 10GB.';

export const program = new Command('davit')
  .description('A file sync server. Settings are DAVIT_* environment variables.')
  .version(RELEASE.version)
  .showHelpAfterError('(add --help for usage)')
  .configureOutput({
    outputError: (text, write) =>
      write(text.includes('too many arguments') ? `${text}${SPACE_HINT}\n` : text),
  })
  .addHelpText('after', CONNECTION_HELP);

program
  .command('serve')
  .description('run the named services, or all of them in one process')
  .addArgument(new Argument('[service...]').choices(SERVICE_NAMES))
  .action(async (names: ServiceName[]) => {
    const { serve } = await import('./serve/serve.js');
    await serve(new Set(names.length > 0 ? names : SERVICE_NAMES));
  });

// Only for the help: main.ts starts it.
program.command('sync').description('keep a folder in step with a server; see "davit sync --help"');
addStatusCommand(program);
addUserCommands(program);
addGroupCommands(program);
addEncryptionCommands(program);
addMountCommands(program);
addScanCommand(program);
addBlobCommands(program);
addUpdaterCommands(program);
addUpdateCommand(program);
addSelfTestCommand(program);
addCreateSecretCommand(program);
addDisownReplicasCommand(program);
