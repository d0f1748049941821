/**
 * Short-lived values that replicas share. It holds no truth: anything may vanish at any time. So no
 * call fails or waits long. While the shared store fails, each process goes on with its own memory.
 */
export abstract class Cache {
  /** The shared store fails, so a value that is not found may well have been set. */
  get failing(): boolean {
    return false;
  }

  abstract get(key: string): Promise<string | undefined>;

  abstract set(key: string, value: string, lifetimeMs: number): Promise<void>;

  /** Sets the key unless it is set already, and says whether it did. */
  abstract add(key: string, value: string, lifetimeMs: number): Promise<boolean>;

  /** Adds one and returns the new count. The lifetime runs from the first increment. */
  abstract increment(key: string, lifetimeMs: number): Promise<number>;

  /** Removes the value and returns it, to one caller at most. */
  abstract take(key: string): Promise<string | undefined>;

  abstract delete(key: string): Promise<void>;

  abstract close(): Promise<void>;
}
