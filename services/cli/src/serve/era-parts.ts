import type { DescMethod, DescService } from '@bufbuild/protobuf';
import { Bus, type Client, type RunningService } from '@davit/bus';
import { Cache } from '@davit/cache';
import { NO_ERA, outOfEra } from '@davit/contracts';
import type { Logger } from '@davit/telemetry';
import type { DynamicModule } from '@nestjs/common';

/** The fields of a request that say which era it comes from. */
const STAMPED = ['caller', 'change'];

type Request = Record<string, unknown>;

/**
 * The bus as a service of one era has it. Each request names that era, so that metadata refuses it in any other,
 * however long it was under way. Once the service is to be replaced, it can send nothing at all.
 */
export class EraBus extends Bus {
  readonly events: Bus['events'];

  constructor(
    private readonly bus: Bus,
    private readonly era: string,
    private readonly ended: AbortSignal,
    log: Logger,
  ) {
    super(log);
    this.events = bus.events;
  }

  override client<S extends DescService>(service: S): Client<S> {
    const client = this.bus.client(service);
    for (const method of service.methods)
      Reflect.set(client, method.localName, this.stamping(method, Reflect.get(client, method.localName)));
    return client;
  }

  override serve(module: DynamicModule): Promise<RunningService> {
    return this.bus.serve(module);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  protected createTransport(): never {
    throw new Error('The bus that this one wraps has the transport');
  }

  protected send(): never {
    throw new Error('The bus that this one wraps sends the calls');
  }

  private stamping(method: DescMethod, call: unknown): (request: Request) => unknown {
    if (typeof call !== 'function') throw new Error(`The client lacks ${method.name}`);
    const fields = method.input.fields
      .filter(({ localName, message }) => STAMPED.includes(localName) && message?.field.era)
      .map(({ localName }) => localName);
    return (request): unknown => {
      if (this.ended.aborted) return method.methodKind === 'unary' ? Promise.reject(outOfEra()) : refusal();
      const stamped = fields.length > 0 ? { ...request } : request;
      for (const field of fields) stamped[field] = this.stamp(request[field]);
      return Reflect.apply(call, undefined, [stamped]);
    };
  }

  /** What is passed on from another era belongs to neither. */
  private stamp(message: unknown): unknown {
    if (typeof message !== 'object' || message === null) return message;
    const isForeign = 'era' in message && Boolean(message.era) && message.era !== this.era;
    return { ...message, era: isForeign ? NO_ERA : this.era };
  }
}

function refusal(): AsyncIterable<never> {
  return { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(outOfEra()) }) };
}

/** Each era has keys of its own, so nothing that was cached before a restore is found after it. */
export function cacheOfEra(cache: Cache, era: string): Cache {
  // Released replicas use no prefix, and share the cache during an upgrade. They make no such fingerprint.
  const prefix = /\.(r\w{12})/.exec(era)?.[1];
  return prefix ? new PrefixedCache(cache, `${prefix}:`) : cache;
}

class PrefixedCache extends Cache {
  constructor(
    private readonly cache: Cache,
    private readonly prefix: string,
  ) {
    super();
  }

  override get failing(): boolean {
    return this.cache.failing;
  }

  get(key: string): Promise<string | undefined> {
    return this.cache.get(this.prefix + key);
  }

  set(key: string, value: string, lifetimeMs: number): Promise<void> {
    return this.cache.set(this.prefix + key, value, lifetimeMs);
  }

  add(key: string, value: string, lifetimeMs: number): Promise<boolean> {
    return this.cache.add(this.prefix + key, value, lifetimeMs);
  }

  increment(key: string, lifetimeMs: number): Promise<number> {
    return this.cache.increment(this.prefix + key, lifetimeMs);
  }

  take(key: string): Promise<string | undefined> {
    return this.cache.take(this.prefix + key);
  }

  delete(key: string): Promise<void> {
    return this.cache.delete(this.prefix + key);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
