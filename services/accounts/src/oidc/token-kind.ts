import type { JWTHeaderParameters, JWTPayload } from 'jose';

/** `unclear` may be an ID token or an access token. Only the provider can tell. */
export type TokenKind = 'access' | 'other' | 'unclear';

/** Keycloak has them in the claim `typ`, Cognito in `token_use`, and others in the header. */
const ACCESS_TYPES = ['at+jwt', 'bearer', 'access'];
const OTHER_TYPES = ['id', 'id_token', 'id_token+jwt', 'refresh', 'offline', 'logout', 'logout+jwt'];
const ID_TOKEN_CLAIMS = ['nonce', 'at_hash', 'c_hash'];

/** A provider signs its ID tokens with the same keys and for the same audience as its access tokens. */
export function kindOfToken(header: JWTHeaderParameters, claims: JWTPayload): TokenKind {
  const types = [header.typ, claims.typ, claims.token_use]
    .filter((type) => typeof type === 'string')
    .map((type) => type.toLowerCase().replace(/^application\//, ''));
  if (types.some((type) => OTHER_TYPES.includes(type))) return 'other';
  if (types.some((type) => ACCESS_TYPES.includes(type))) return 'access';
  // Some providers put scopes into an ID token, and others a nonce into an access token.
  const hasScopes = 'scope' in claims || 'scp' in claims;
  return hasScopes && !ID_TOKEN_CLAIMS.some((name) => name in claims) ? 'access' : 'unclear';
}
