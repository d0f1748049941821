import { statfs } from 'node:fs/promises';

/** The embedded database is on the same disk, and cannot even delete without room for its log. */
const RESERVE_BYTES = 256 * 2 ** 20;
const RECHECK_BYTES = 8 * 2 ** 20;
const RECHECK_MS = 1000;

/** Keeps blobs from taking the last of a disk. */
export class FreeSpace {
  private allowance = 0;
  private checked = 0;

  constructor(private readonly folder: string) {}

  async claim(bytes: number): Promise<void> {
    if (bytes > this.allowance || Date.now() - this.checked > RECHECK_MS) {
      [this.allowance, this.checked] = [Math.min(await this.spare(), RECHECK_BYTES), Date.now()];
      if (bytes > this.allowance) throw noSpace('The disk is down to its reserve');
    }
    this.allowance -= bytes;
  }

  /** Whether claims for this much would pass now. */
  async check(bytes: number): Promise<void> {
    if (bytes > (await this.spare()))
      throw noSpace(`The disk has no room for ${bytes} bytes above its reserve`);
  }

  private async spare(): Promise<number> {
    const { bavail, blocks, bsize } = await statfs(this.folder);
    // Some network file systems report no size.
    return blocks === 0 ? Infinity : bavail * bsize - Math.min(RESERVE_BYTES, (blocks * bsize) / 4);
  }
}

function noSpace(message: string): Error {
  return Object.assign(new Error(message), { code: 'ENOSPC' });
}
