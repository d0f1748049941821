import { hash, randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { createInterface } from 'node:readline';
import type { oauthSchema } from '@davit/api';
import { z } from 'zod';

const tokenSchema = z.looseObject({ access_token: z.string() });

/** The authorization code flow with PKCE. Where the browser is on another machine, its last address can be pasted. */
export async function obtainToken(
  { authorizationUrl, tokenUrl, clientId, clientSecret, parameters }: z.output<typeof oauthSchema>,
  port: number,
): Promise<object> {
  const [state, verifier] = [randomBytes(16).toString('hex'), randomBytes(32).toString('base64url')];
  const shared = { client_id: clientId, redirect_uri: `http://localhost:${port}/` };
  const challenge = { code_challenge: hash('sha256', verifier, 'base64url'), code_challenge_method: 'S256' };
  const url = `${authorizationUrl}?${new URLSearchParams({ ...parameters, ...shared, ...challenge, response_type: 'code', state }).toString()}`;

  const answer = await waitForRedirect(
    port,
    state,
    `Open this in a browser. If the page that it ends at does not load, paste its address here.\n${url}`,
  );
  const code = answer.get('code');
  if (code === null) throw new Error(`Access was not granted: ${answer.get('error')}.`);
  const body = new URLSearchParams({
    ...shared,
    grant_type: 'authorization_code',
    code,
    code_verifier: verifier,
    client_secret: clientSecret,
  });
  const response = await fetch(tokenUrl, { method: 'POST', body });
  if (!response.ok) throw new Error(`${tokenUrl} answered ${response.status}: ${await response.text()}`);
  return tokenSchema.parse(await response.json());
}

async function waitForRedirect(port: number, state: string, instruction: string): Promise<URLSearchParams> {
  const [server, lines] = [createServer(), createInterface({ input: process.stdin })];
  try {
    return await new Promise((resolve, reject) => {
      const consider = (address = ''): void => {
        const query = new URLSearchParams(address.trim().replace(/^[^?]*\?/, ''));
        if (query.get('state') === state) resolve(query);
      };
      lines.on('line', consider);
      server
        .on('error', (cause) =>
          reject(
            new Error(
              `Cannot listen on port ${port}. Give another with --port, and register that in the app's redirect URI.`,
              { cause },
            ),
          ),
        )
        .on('request', (request, response) =>
          response.end('You can close this window.\n', () => consider(request.url)),
        );
      server.listen(port, '127.0.0.1', () => console.error(instruction));
    });
  } finally {
    lines.close();
    server.close().closeAllConnections();
  }
}
