import { accessSync, constants, createWriteStream, existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { codeOf } from '@davit/errors';
import { fileProblem, isFileError, writeWhole } from '@davit/files';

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
  if (!STANDARD_OUTPUT.includes(path)) return { name: path, isStandard: false, write: fileOrPipe(path) };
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

/** Refuses at once what cannot be written, and not after the backup has been made. */
function fileOrPipe(path: string): Output['write'] {
  const refuse = (error: unknown, at = path): never => {
    throw new Error(
      codeOf(error) === 'EROFS'
        ? `${path} is on a read-only file system. Give "--output -", and redirect standard output into a file.`
        : `The backup cannot be written to ${at}: ${fileProblem(error, at)}.`,
    );
  };
  const found = existsSync(path) ? statSync(path) : undefined;
  // These must be written to, and not replaced by a new file.
  if (found && (found.isFIFO() || found.isCharacterDevice() || /^\/(dev|proc\/self)\/fd\//.test(path)))
    return (bytes) => pipeline(bytes, createWriteStream(path));
  if (found?.isDirectory()) throw new Error(`${path} is a folder. Give --output the name of a file.`);
  const folder = dirname(resolve(path));
  try {
    accessSync(`${folder}/`, constants.W_OK);
  } catch (error) {
    refuse(error, folder);
  }
  return (bytes) =>
    writeWhole(path, bytes).catch((error: unknown) => {
      if (isFileError(error)) refuse(error);
      throw error;
    });
}
