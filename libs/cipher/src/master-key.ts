import { createCipheriv, createDecipheriv, hkdfSync, randomBytes, randomUUID } from 'node:crypto';
import { type StorageKey, TAG_BYTES } from './format.js';

const NONCE_BYTES = 12;

export interface WrappedKey {
  readonly id: string;
  readonly wrapped: Uint8Array;
  readonly masterId: string;
}

export function newStorageKey(): StorageKey {
  return { id: randomUUID(), secret: randomBytes(32) };
}

/** Wraps with the first master key, and unwraps with any. The fields are private at run time, so no log can show them. */
export class MasterKeys {
  readonly currentId: string;
  readonly #current: Buffer;
  readonly #byId: ReadonlyMap<string, Buffer>;

  constructor(current: Uint8Array, previous?: Uint8Array) {
    const derive = (master: Uint8Array, purpose: string): Buffer =>
      Buffer.from(hkdfSync('sha256', master, '', purpose, 32));
    const describe = (master: Uint8Array): [string, Buffer] => [
      derive(master, 'davit master id').toString('hex', 0, 8),
      derive(master, 'davit key wrap'),
    ];
    [this.currentId, this.#current] = describe(current);
    this.#byId = new Map([current, previous ?? current].map(describe));
  }

  get ids(): string[] {
    return [...this.#byId.keys()];
  }

  wrap({ id, secret }: StorageKey): WrappedKey & { wrapped: Uint8Array<ArrayBuffer> } {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#current, nonce).setAAD(Buffer.from(id));
    return {
      id,
      masterId: this.currentId,
      wrapped: Buffer.concat([nonce, cipher.update(secret), cipher.final(), cipher.getAuthTag()]),
    };
  }

  unwrap({ id, wrapped, masterId }: WrappedKey): StorageKey {
    const master = this.#byId.get(masterId);
    if (!master)
      throw new Error(
        `The master key is wrong: its id is ${this.currentId}, but the key ${id} needs the master key with the id ${masterId}. ` +
          'Give that one in DAVIT_MASTER_KEY or DAVIT_PREVIOUS_MASTER_KEY, or in the _FILE form of either.',
      );
    const decipher = createDecipheriv('aes-256-gcm', master, wrapped.subarray(0, NONCE_BYTES), {
      authTagLength: TAG_BYTES,
    });
    decipher.setAAD(Buffer.from(id)).setAuthTag(wrapped.subarray(-TAG_BYTES));
    return {
      id,
      secret: Buffer.concat([decipher.update(wrapped.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]),
    };
  }
}
