// For `node --import`, before a build's `davit serve`. It adds a line to the file E2E_FACTS for each module that
// the server loads, each route that it registers and each metric that it declares.
import { subscribe } from 'node:diagnostics_channel';
import { appendFileSync } from 'node:fs';
import { createRequire, registerHooks } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { createNoopMeter, type Meter } from '@opentelemetry/api';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';

function record(kind: 'module' | 'route' | 'metric', fact: string): void {
  appendFileSync(z.string().parse(process.env.E2E_FACTS), `${kind} ${fact}\n`);
}

registerHooks({
  resolve(specifier, context, next) {
    const resolved = next(specifier, context);
    if (resolved.url.startsWith('file:')) record('module', fileURLToPath(resolved.url));
    return resolved;
  },
});

subscribe('fastify.initialization', (message) => {
  const { fastify } = z.object({ fastify: z.custom<FastifyInstance>() }).parse(message);
  fastify.addHook('onRoute', ({ method, url }) => {
    // What a parameter is called makes no difference to a client.
    for (const each of [method].flat()) record('route', `${each} ${url.replace(/:\w+/g, ':')}`);
  });
});

// `/metrics` would show only those that have been counted by then.
const telemetry = createRequire(z.string().parse(process.argv[1])).resolve('@davit/telemetry');
const { addMeter } = z
  .object({ addMeter: z.custom<(meter: Meter) => void>((value) => typeof value === 'function') })
  .parse(await import(pathToFileURL(telemetry).href));
const idle = createNoopMeter();
addMeter(
  new Proxy(idle, {
    get(_, kind: Extract<keyof Meter, `create${string}`>) {
      return (name: string): unknown => {
        record('metric', `${name} is a ${kind.replace(/^create(Observable)?/, '').toLowerCase()}`);
        return idle[kind](name);
      };
    },
  }),
);
