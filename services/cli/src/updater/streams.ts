import { createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { codeOf } from '@davit/errors';
import { writeWhole } from '@davit/files';

const STANDARD_INPUT = ['-', '/dev/stdin', '/dev/fd/0', '/proc/self/fd/0'];
const STANDARD_OUTPUT = ['-', '/dev/stdout', '/dev/fd/1', '/proc/self/fd/1'];

export interface Output {
  readonly name: string;
  /** Nothing but the backup may then be printed there. */
  readonly isStandard: boolean;
  readonly write: (bytes: AsyncIterable<Uint8Array>) => Promise<void>;
}

/** Where `--output` sends a backup. */
export function outputAt(path: string): Output {
  if (!STANDARD_OUTPUT.includes(path))
    return { name: path, isStandard: false, write: (bytes) => writeFileOrPipe(path, bytes) };
  if (process.stdout.isTTY)
    throw new Error(
      'A backup cannot be written to a terminal. Redirect it into a file, and give kubectl exec no -t.',
    );
  return { name: 'standard output', isStandard: true, write: writeStandardOutput };
}

/** What `restore` reads, if `path` stands for standard input. */
export function inputAt(path: string): { name: string; bytes: AsyncIterable<Uint8Array> } | undefined {
  if (!STANDARD_INPUT.includes(path)) return undefined;
  if (process.stdin.isTTY)
    throw new Error(
      'A backup cannot be read from a terminal. Redirect it from a file, and give kubectl exec -i but no -t.',
    );
  return { name: 'standard input', bytes: standardInput() };
}

async function* standardInput(): AsyncGenerator<Uint8Array> {
  const input: AsyncIterable<Uint8Array> = process.stdin;
  let isEmpty = true;
  for await (const piece of input) {
    isEmpty = false;
    yield piece;
  }
  if (isEmpty) throw new Error('Standard input is empty. With kubectl exec, give -i.');
}

async function writeStandardOutput(bytes: AsyncIterable<Uint8Array>): Promise<void> {
  // Other commands succeed when their reader stops early. Part of a backup is a failure.
  process.stdout.removeAllListeners('error').on('error', () => undefined);
  for await (const piece of bytes)
    await new Promise<void>((resolve, reject) =>
      process.stdout.write(piece, (cause) =>
        cause ? reject(new Error('Standard output did not take the whole backup.', { cause })) : resolve(),
      ),
    );
}

async function writeFileOrPipe(path: string, bytes: AsyncIterable<Uint8Array>): Promise<void> {
  const found = await stat(path).catch(() => undefined);
  // These must be written to, and not replaced by a new file.
  if (found && (found.isFIFO() || found.isCharacterDevice() || /^\/(dev|proc\/self)\/fd\//.test(path)))
    return pipeline(bytes, createWriteStream(path));
  await writeWhole(path, bytes).catch((cause: unknown) => {
    if (codeOf(cause) !== 'EROFS') throw cause;
    throw new Error(
      `${path} is on a read-only file system. Give "--output -", and redirect standard output into a file.`,
    );
  });
}
