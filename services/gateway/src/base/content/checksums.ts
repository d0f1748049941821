import { createHash } from 'node:crypto';
import { DavitError } from '@davit/errors';
import { Adler32 } from './adler32.js';

export const CHECKSUM_ALGORITHMS = ['SHA1', 'MD5', 'SHA256', 'SHA3-256', 'ADLER32'] as const;
export type Algorithm = (typeof CHECKSUM_ALGORITHMS)[number];

const HEX_DIGITS: Readonly<Record<Algorithm, number>> = {
  SHA1: 40,
  MD5: 32,
  SHA256: 64,
  'SHA3-256': 64,
  ADLER32: 8,
};

/** Lower-case hex, by algorithm. */
export type Checksums = ReadonlyMap<Algorithm, string>;

export const NO_CHECKSUMS: Checksums = new Map();

/** Reads `SHA1:hex MD5:hex` in any letter case. An algorithm that we do not know is left out. */
export function parseChecksums(text = ''): Checksums {
  const checksums = new Map<Algorithm, string>();
  for (const entry of text.split(/[\s,]+/)) {
    const [name = '', digits] = entry.split(':');
    const algorithm = CHECKSUM_ALGORITHMS.find((known) => known === name.toUpperCase());
    if (!algorithm || digits === '') continue;
    const length = HEX_DIGITS[algorithm];
    // Sync clients write Adler-32 as a number, without leading zeros.
    const hex = (algorithm === 'ADLER32' ? digits?.padStart(length, '0') : digits)?.toLowerCase();
    if (hex?.length !== length || !/^[\da-f]+$/.test(hex)) {
      throw new DavitError('invalid-input', `The checksum must be "${algorithm}:" and ${length} hex digits.`);
    }
    checksums.set(algorithm, hex);
  }
  return checksums;
}

export function formatChecksums(checksums: Checksums): string {
  return Array.from(checksums, ([algorithm, hex]) => `${algorithm}:${hex}`).join(' ');
}

/** Whether `known` has every algorithm of `declared`, so that they can be compared without the bytes. */
export function covers(known: Checksums, declared: Checksums): boolean {
  return [...declared.keys()].every((algorithm) => known.has(algorithm));
}

export function checkChecksums(actual: Checksums, declared: Checksums): void {
  for (const [algorithm, hex] of declared) {
    if (actual.get(algorithm) === hex) continue;
    const message = `The ${algorithm} checksum of what arrived is ${actual.get(algorithm)}, not ${hex} as declared. Upload the file again.`;
    throw new DavitError('invalid-input', message, { reason: 'checksum' });
  }
}

type Hash = Pick<Adler32, 'update' | 'digest'>;

export function newHash(algorithm: Algorithm): Hash {
  return algorithm === 'ADLER32' ? new Adler32() : createHash(algorithm.toLowerCase());
}

/** Computes SHA-1, and whatever else was declared. */
export class Digester {
  private readonly hashes: readonly (readonly [Algorithm, Hash])[];

  constructor(private readonly declared: Checksums) {
    this.hashes = CHECKSUM_ALGORITHMS.filter(
      (algorithm) => algorithm === 'SHA1' || declared.has(algorithm),
    ).map((algorithm) => [algorithm, newHash(algorithm)]);
  }

  update(bytes: Uint8Array): void {
    for (const [, hash] of this.hashes) hash.update(bytes);
  }

  /** The checksums in their stored form, SHA-1 first. Fails if one differs from what was declared. */
  verify(): string {
    const actual = new Map(
      this.hashes.map(([algorithm, hash]) => [algorithm, hash.digest().toString('hex')]),
    );
    checkChecksums(actual, this.declared);
    return formatChecksums(actual);
  }
}
