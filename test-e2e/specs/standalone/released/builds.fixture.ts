import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import type { Sandbox } from '@davit/test-servers';
import { expect } from 'vitest';
import { type Build, DavitProcess, type Environment, planEmbedded } from '../../../src/index.js';

/** Runs Node with only this environment, and returns its standard output. It must succeed. */
export async function runNode(env: Environment, ...args: string[]) {
  const child = spawn(process.execPath, args, {
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  expect(code, stderr + stdout).toBe(0);
  return stdout;
}

/** Runs the `davit` command of a build. */
export const command = (build: Build, env: Environment, ...args: string[]) =>
  runNode(env, build.main, ...args);

/** Starts `davit serve` of a build, and waits until it is ready. */
export async function serve(sandbox: Sandbox, build: Build, env: Environment, ...services: string[]) {
  const plan = await planEmbedded(env);
  const server = new DavitProcess(sandbox, {
    ...plan,
    argv: [process.execPath, build.main, 'serve', ...services],
  });
  await server.ready();
  return server;
}
