import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import type { GatewayParts } from './base/parts/parts.module.js';
import { GatewayModule } from './gateway.module.js';
import { GatewayAdapter } from './http/server/gateway-adapter.js';
import { PublicServer } from './http/server/public-server.js';
import { PUSH_PATH, PushServer } from './protocols/push/push-server.js';

export type { GatewayParts };

export interface RunningGateway {
  readonly port: number;
  /** Finishes the requests in flight, for a bounded time, and closes every connection. */
  stop(): Promise<void>;
  /** Closes every connection at once. */
  abort(): Promise<void>;
}

export async function startGateway(parts: GatewayParts): Promise<RunningGateway> {
  const { settings, log } = parts;
  const server = new PublicServer(settings, log);
  const app = await NestFactory.create<NestFastifyApplication>(
    GatewayModule.using(parts),
    new GatewayAdapter(server),
    { logger: log.forNest(), abortOnError: false, bodyParser: false },
  );
  const push = app.get(PushServer);
  server.upgradeAt(PUSH_PATH, push.accept.bind(push));
  try {
    await app.listen(settings.port, settings.host);
  } catch (error) {
    await app.close();
    throw error;
  }
  const stop = async (delayMs: number, patienceMs?: number): Promise<void> => {
    push.close();
    await server.drain(delayMs, patienceMs);
    await app.close();
  };
  return { port: server.port, stop: () => stop(settings.shutdownDelay ?? 0), abort: () => stop(0, 0) };
}
