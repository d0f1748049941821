import { readFileSync } from 'node:fs';
import { fileProblem } from './file-problem.js';

/** Decodes a file as editors save it: UTF-8, or UTF-16 with a byte-order mark. The mark is dropped. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding =
    first === 0xff && second === 0xfe ? 'utf-16le' : first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return text;
  } catch {
    // Reported below, like text with NUL characters.
  }
  throw new Error('the text is neither UTF-8 nor UTF-16 with a byte-order mark; save it as UTF-8');
}

/** Reads a file that a person wrote. A failure names the file and the reason. */
export function readTextFile(path: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    // eslint-disable-next-line preserve-caught-error -- As a cause, the same reason would be printed again as a code.
    throw new Error(`${path} cannot be read: ${fileProblem(error, path)}.`);
  }
}
