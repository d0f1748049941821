/** Counts the bytes that pass through it. */
export class Meter {
  size = 0;

  async *pass(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const piece of source) {
      this.size += piece.length;
      yield piece;
    }
  }
}
