import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import Provider from 'oidc-provider';

/** With the characters that Google's ids and secrets have. */
export const CLIENT = { id: '1-davit.apps.example', secret: 'GOC-se_cr.et' };

/** A real provider. Whoever comes to sign in is `current`, without a form. */
export async function startProvider(port: number, redirectUris: string[]) {
  const issuer = `http://127.0.0.1:${port}`;
  const people = new Map<string, object>();
  const { privateKey } = await generateKeyPair('RS256', { extractable: true });
  const provider = new Provider(issuer, {
    clients: [CLIENT.id, 'another'].map((client_id) => ({
      client_id,
      client_secret: CLIENT.secret,
      redirect_uris: redirectUris,
    })),
    jwks: { keys: [await exportJWK(privateKey)] },
    cookies: { keys: [randomUUID()] },
    claims: { openid: ['sub'], email: ['email'], profile: ['name', 'preferred_username', 'groups'] },
    features: {
      devInteractions: { enabled: false },
      introspection: { enabled: true, allowedPolicy: () => true },
    },
    ttl: Object.fromEntries(
      ['AccessToken', 'Grant', 'IdToken', 'Interaction', 'Session'].map((name) => [name, 600]),
    ),
    findAccount: (_: unknown, sub: string) => ({
      accountId: sub,
      claims: () => ({ sub, ...people.get(sub) }),
    }),
  });
  const scope = 'openid profile email';
  const grant = (accountId: string, clientId: string) => {
    const made = new provider.Grant({ accountId, clientId });
    made.addOIDCScope(scope);
    return made.save();
  };

  let current = '';
  const callback = provider.callback();
  const userinfo = new Map<string, object | number>();
  const server = createServer(async (request, response) => {
    const [scheme, credentials = ''] = request.headers.authorization?.split(' ') ?? [];
    // Like Google, it compares a client's login without decoding it.
    if (scheme === 'Basic' && atob(credentials) !== `${CLIENT.id}:${CLIENT.secret}`)
      return void response.writeHead(401).end();
    const answer = userinfo.get(credentials);
    if (typeof answer === 'number') return void response.writeHead(answer).end();
    if (answer)
      return void response.setHeader('content-type', 'application/json').end(JSON.stringify(answer));
    if (!request.url?.startsWith('/interaction')) return callback(request, response);
    await provider.interactionFinished(request, response, {
      login: { accountId: current },
      consent: { grantId: await grant(current, CLIENT.id) },
    });
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');

  return {
    /** Describes a person, and makes them the one who signs in. */
    become: (sub: string, claims: object) => void people.set((current = sub), claims),
    opaqueToken: async (clientId = CLIENT.id): Promise<string> =>
      new provider.AccessToken({
        accountId: current,
        client: await provider.Client.find(clientId),
        grantId: await grant(current, clientId),
        scope,
      }).save(),
    jwt: (claims: object, { key = privateKey, typ = 'at+jwt' } = {}) =>
      new SignJWT({ iss: issuer, aud: CLIENT.id, exp: Date.now() / 1000 + 600, jti: randomUUID(), ...claims })
        .setProtectedHeader({ alg: 'RS256', typ })
        .sign(key),
    /** This provider's userinfo refuses every JWT. Others answer with claims, or with a bare status. */
    async withUserinfo(token: Promise<string>, answer: object | number): Promise<string> {
      userinfo.set(await token, answer);
      return token;
    },
    idToken: async (): Promise<string> => {
      const token = new provider.IdToken({ sub: current }, { client: await provider.Client.find(CLIENT.id) });
      token.scope = 'openid';
      for (const [name, value] of Object.entries(people.get(current) ?? {})) token.set(name, value);
      return token.issue({ use: 'idtoken' });
    },
    stop: () => void server.close().closeAllConnections(),
  };
}
