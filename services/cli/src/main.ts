import { explain } from '@davit/errors';
import { fileProblem, isFileError } from '@davit/files';
import { printable } from './admin/output.js';
import { freeArguments } from './list-options.js';

// A reader such as `head` may stop early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  // The sync client starts without the code of the other commands.
  if (process.argv[2] === 'sync')
    await (
      await import('./sync/sync-command.js')
    )
      .syncCommand()
      .parseAsync(process.argv.slice(3), { from: 'user' });
  else {
    const { program } = await import('./program.js');
    await program.parseAsync(freeArguments(program, process.argv.slice(2)), { from: 'user' });
  }
} catch (error) {
  const problem = isFileError(error)
    ? `Cannot use ${error.path}: ${fileProblem(error, error.path)}.`
    : explain(error);
  console.error(`davit: ${printable(problem)}`);
  process.exit(1);
}
