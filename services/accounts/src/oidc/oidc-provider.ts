import { type Settings, SETTINGS } from '@davit/config';
import { hashSecret, required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Inject, Injectable } from '@nestjs/common';
import { createRemoteJWKSet, decodeJwt, errors, jwtVerify, type JWTVerifyGetKey } from 'jose';
import * as client from 'openid-client';
import { kindOfToken } from './token-kind.js';

/** Shorter than the first wait for a reply on the bus: a code can be redeemed only once. */
const TIMEOUT_SECONDS = 2.5;
const REDISCOVER_MS = 3_600_000;
const REFUSALS = [400, 401, 403];

export interface Claims {
  readonly sub: string;
  readonly exp?: number | undefined;
  readonly [name: string]: unknown;
}

/** What the provider says of a person. */
export interface Description {
  readonly claims: Claims;
  /** The provider has said all that it would, so a claim that is absent has no value. */
  readonly complete: boolean;
}

interface Connection {
  readonly config: client.Configuration;
  readonly keys: JWTVerifyGetKey;
  readonly since: number;
}

/** The OpenID Connect provider. While it is out of reach, an access token fails as `unavailable`, never as wrong. */
@Injectable()
export class OidcProvider {
  private connection: Connection | undefined;

  constructor(@Inject(SETTINGS) private readonly settings: Settings) {}

  async authorizationUrl(redirectUri: string, seed: string): Promise<string> {
    const { state, nonce, verifier } = checksFrom(seed);
    return client.buildAuthorizationUrl((await this.connect()).config, {
      redirect_uri: redirectUri,
      scope: this.settings.oidcScopes,
      state,
      nonce,
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    }).href;
  }

  async redeem(callbackUrl: string, seed: string): Promise<Description> {
    const { config } = await this.connect();
    const { state, nonce, verifier } = checksFrom(seed);
    try {
      const tokens = await client.authorizationCodeGrant(config, new URL(callbackUrl), {
        expectedState: state,
        expectedNonce: nonce,
        pkceCodeVerifier: verifier,
      });
      const claims = required(tokens.claims());
      const info = config.serverMetadata().userinfo_endpoint
        ? await client.fetchUserInfo(config, tokens.access_token, claims.sub)
        : {};
      return { claims: { ...claims, ...info }, complete: true };
    } catch (cause) {
      throw new DavitError(
        'unauthenticated',
        `The sign-in through ${this.settings.oidcName} did not succeed. Try again.`,
        { cause },
      );
    }
  }

  /** Undefined unless it is a valid access token, issued for Davit or for a client that the settings name. */
  async describe(accessToken: string): Promise<Description | undefined> {
    const connection = await this.connect();
    const signed = isJwt(accessToken);
    const token = await (signed ? verify : introspect)(connection, accessToken);
    if (!token) return undefined;
    const { oidcClientId, oidcAudiences, oidcUserClaim, oidcGroupsClaim } = this.settings;
    const accepted: unknown[] = [oidcClientId, ...oidcAudiences];
    const { sub, aud, azp, client_id, exp } = token.claims;
    if (typeof sub !== 'string' || ![aud, azp, client_id].flat().some((name) => accepted.includes(name)))
      return undefined;

    const claims: Claims = { ...token.claims, sub, exp: typeof exp === 'number' ? exp : undefined };
    const alone = token.surelyForAccess ? { claims, complete: false } : undefined;
    if (!connection.config.serverMetadata().userinfo_endpoint) return alone;
    const standsAlone = signed && token.surelyForAccess && oidcUserClaim in claims;
    if (standsAlone && oidcGroupsClaim in claims) return alone;

    const info = await client.fetchUserInfo(connection.config, accessToken, sub).catch(unlessRefused);
    if (info) return { claims: { ...claims, ...info }, complete: true };
    // Many providers take at userinfo no token that was issued for an API, though it is valid.
    return standsAlone ? alone : undefined;
  }

  private async connect(): Promise<Connection> {
    if (this.connection && Date.now() - this.connection.since < REDISCOVER_MS) return this.connection;
    const { oidcIssuer, oidcClientId, oidcClientSecret, oidcName } = this.settings;
    if (!oidcIssuer || !oidcClientId) throw new DavitError('not-found', 'This server has no single sign-on.');
    try {
      const issuer = new URL(oidcIssuer);
      const config = await client.discovery(
        issuer,
        oidcClientId,
        undefined,
        authenticationWith(oidcClientSecret),
        {
          timeout: TIMEOUT_SECONDS,
          // The settings allow this only on loopback.
          execute: issuer.protocol === 'http:' ? [client.allowInsecureRequests] : [],
        },
      );
      const keys = createRemoteJWKSet(new URL(required(config.serverMetadata().jwks_uri)));
      return (this.connection = { config, keys, since: Date.now() });
    } catch (cause) {
      throw new DavitError(
        'unavailable',
        `The sign-in through ${oidcName} is not available. Try again shortly.`,
        { cause },
      );
    }
  }
}

interface ValidToken {
  readonly claims: Record<string, unknown>;
  /** Otherwise it may be an ID token. */
  readonly surelyForAccess: boolean;
}

async function verify({ config, keys }: Connection, token: string): Promise<ValidToken | undefined> {
  const { issuer } = config.serverMetadata();
  const jwt = await jwtVerify(token, keys, { issuer, requiredClaims: ['exp'] }).catch(unlessInvalid);
  if (!jwt) return undefined;
  const kind = kindOfToken(jwt.protectedHeader, jwt.payload);
  return kind === 'other' ? undefined : { claims: jwt.payload, surelyForAccess: kind === 'access' };
}

async function introspect({ config }: Connection, token: string): Promise<ValidToken | undefined> {
  if (!config.serverMetadata().introspection_endpoint) return undefined;
  const claims = await client.tokenIntrospection(config, token, { token_type_hint: 'access_token' });
  const valid = claims.active && (claims.token_type ?? 'bearer').toLowerCase() === 'bearer';
  return valid ? { claims, surelyForAccess: true } : undefined;
}

/** Basic is the standard's default; some providers take the secret only in the body. */
function authenticationWith(secret: string | undefined): client.ClientAuth {
  return (server, self, body, headers) => {
    if (server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') === false)
      return client.ClientSecretPost(secret)(server, self, body, headers);
    // The library would also escape `-`, `.` and `_`, which Google does not decode.
    const login = [self.client_id, required(secret)].map(encodeURIComponent).join(':');
    headers.set('authorization', `Basic ${Buffer.from(login).toString('base64')}`);
  };
}

function checksFrom(seed: string): Record<'state' | 'nonce' | 'verifier', string> {
  const derive = (purpose: string): string => hashSecret(`${purpose}:${seed}`);
  return { state: derive('state'), nonce: derive('nonce'), verifier: derive('verifier') };
}

function isJwt(token: string): boolean {
  try {
    return decodeJwt(token).iss !== undefined;
  } catch {
    return false;
  }
}

/** Failing to fetch the provider's keys says nothing about the token. */
function unlessInvalid(error: unknown): undefined {
  const faults = [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code];
  if (error instanceof errors.JOSEError && !faults.includes(error.code)) return undefined;
  throw error;
}

/** Not every provider sends a challenge with its refusal. Any other failure says nothing about the token. */
function unlessRefused(error: unknown): undefined {
  const answer =
    error instanceof client.WWWAuthenticateChallengeError
      ? error.response
      : error instanceof client.ClientError && error.cause;
  if (answer instanceof Response && REFUSALS.includes(answer.status)) return undefined;
  throw error;
}
