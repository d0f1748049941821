import { randomInt } from 'node:crypto';
import { connect, createServer } from 'node:net';

const handedOut = new Set<number>();

/** A loopback port below the kernel's own range, so that no outgoing connection takes it meanwhile. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = randomInt(10_000, 32_000);
    if (handedOut.has(port)) continue;
    handedOut.add(port);
    if ((await claim(port)) && (await canBind(port))) return port;
  }
}

/** Keeps other test processes off the port until this one ends, since its server binds it only later. Linux alone has such names. */
function claim(port: number): Promise<boolean> {
  if (process.platform !== 'linux') return Promise.resolve(true);
  return new Promise((resolve) => {
    const server = createServer().on('error', () => resolve(false));
    server.listen(`\0davit-test-port-${port}`, () => resolve(true)).unref();
  });
}

function canBind(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().on('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

export function isListening(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1').on('error', () => resolve(false));
    socket.on('connect', () => {
      socket.destroy();
      resolve(true);
    });
  });
}
