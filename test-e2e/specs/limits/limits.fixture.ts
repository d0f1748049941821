import http from 'node:http';
import { text } from 'node:stream/consumers';
import { expect } from 'vitest';
import { basicAuth, type DavClient, type Login } from '../../src/index.js';

export const ASKED_FOR_BODY = 'asked for the body';

/** Declares a body and sends none of it. Gives the status and text of the refusal, unless the server asks for the body. */
export function offer(login: Login, method: string, url: string, more: http.OutgoingHttpHeaders) {
  return new Promise<string>((resolve, reject) => {
    const headers = { authorization: basicAuth(login), expect: '100-continue', ...more };
    const request = http.request(url, { method, agent: false, headers });
    const end = (outcome: string) => {
      resolve(outcome);
      request.destroy();
    };
    request.on('error', reject).on('continue', () => end(ASKED_FOR_BODY));
    request.on('response', (response) => {
      text(response).then((said) => end(`${response.statusCode} ${said.replaceAll('\n', ' ')}`), reject);
    });
  });
}

export const LONG_NAME = 'n'.repeat(255);

/** Makes folders with the longest name inside each other. 32 of them fill a path. */
export async function nest(dav: DavClient, top: string, levels: number) {
  let path = top;
  for (let level = 0; level < levels; level++)
    expect((await dav.mkcol((path += `/${LONG_NAME}`))).status).toBe(201);
  return path;
}
