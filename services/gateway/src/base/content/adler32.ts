const MODULUS = 65521;
/** The sums stay within 31 bits for this many bytes, so they are reduced only once a block. */
const BLOCK_BYTES = 3800;

/** The checksum of RFC 1950, with the interface of Node's hashes. */
export class Adler32 {
  private low = 1;
  private high = 0;

  update(bytes: Uint8Array): void {
    let { low, high } = this;
    for (let at = 0; at < bytes.length;) {
      for (const end = Math.min(at + BLOCK_BYTES, bytes.length); at < end; at++) {
        low += bytes[at] ?? 0;
        high += low;
      }
      low %= MODULUS;
      high %= MODULUS;
    }
    this.low = low;
    this.high = high;
  }

  digest(): Buffer {
    const digest = Buffer.alloc(4);
    digest.writeUInt32BE(this.high * 0x10000 + this.low);
    return digest;
  }
}
