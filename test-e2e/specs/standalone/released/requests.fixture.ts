import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import type { Account, Reply } from '../../../src/index.js';
import { api } from '../../api/api.fixture.js';

/** Waits for a reply that must have this status. Otherwise the failure shows the server's message. */
export async function answered<T extends Pick<Reply, 'status' | 'text'>>(status: number, sent: Promise<T>) {
  const reply = await sent;
  expect(reply.status, reply.text).toBe(status);
  return reply;
}

export const linkTo = ({ id }: Account) => ({ href: `/api/v1/users/${id}` });

export async function addMount(admin: Account, owner: Account, fields: object) {
  const mount = { scope: 'user', _links: { owner: linkTo(owner) }, ...fields };
  return (await answered(201, api(admin.http, 'POST', '/mounts', mount))).json;
}

/** Scans a user's mounts to the end. */
export async function scan(admin: Account, user: Account) {
  let { json } = await api(admin.http, 'POST', '/scans', { _links: { user: linkTo(user) } });
  while (!json.finished) ({ json } = await sleep(50).then(() => api(admin.http, 'GET', json._links.self)));
}

/** Begins a chunked upload, and returns the path of its folder. */
export async function uploadChunks({ id, http }: Account, chunks: (string | Buffer)[]) {
  const folder = `/remote.php/dav/uploads/${id}/${randomUUID()}`;
  await answered(201, http.mkcol(folder));
  for (const [index, chunk] of chunks.entries())
    await answered(201, http.put(`${folder}/${index + 1}`, chunk));
  return folder;
}

export const finishChunks = ({ id, http }: Account, folder: string, path: string, headers = {}) =>
  http.move(`${folder}/.file`, `/remote.php/dav/files/${id}${path}`, headers);
