import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { type DavClient, type Environment, parseMultistatus } from '../../../src/index.js';
import { runDavit } from '../../cli/cli.fixture.js';
import { propfindBody } from '../../dav/dav.fixture.js';

export const PATIENT = { timeout: 60_000, interval: 200 };

export async function mustRun(env: Environment, ...args: string[]) {
  const { code, stdout, stderr } = await runDavit(env, args);
  expect(code, stderr).toBe(0);
  return stdout;
}

/** The root as a sync client sees it. It throws unless the answer is a listing. */
export async function viewOf(dav: DavClient) {
  const { status, text } = await dav.request('PROPFIND', '/', {
    headers: { depth: '1' },
    body: propfindBody(['d:getetag', 'oc:data-fingerprint']),
  });
  if (status !== 207) throw new Error(`PROPFIND answered ${status}`);
  const [self, ...children] = parseMultistatus(text);
  return {
    fingerprint: self!.props.get('{http://owncloud.org/ns}data-fingerprint')!.text,
    names: children.map(({ href }) => basename(href)),
  };
}

/** Waits until there is a listing. */
export async function nextView(dav: DavClient) {
  let view: Awaited<ReturnType<typeof viewOf>> | undefined;
  await expect.poll(async () => (view = await viewOf(dav)), PATIENT).toBeDefined();
  return view!;
}

/** Lists without a pause. The result gives what would have made a client delete `name`, or give up its password. */
export function watchFor(name: string, fingerprint: string, ...clients: DavClient[]) {
  const harmful: string[] = [];
  let running = true;
  const done = clients.map(async (dav) => {
    for (; running; await sleep(10)) {
      try {
        const view = await viewOf(dav);
        if (view.fingerprint === fingerprint && !view.names.includes(name))
          harmful.push(JSON.stringify(view));
      } catch (error) {
        if (/answered (?!503)/.test(String(error))) harmful.push(String(error));
      }
    }
  });
  return async () => {
    running = false;
    await Promise.all(done);
    return harmful;
  };
}
