import { create } from '@bufbuild/protobuf';
import {
  ADMIN_GROUP,
  type Caller,
  callerOf,
  CallerSchema,
  Credential,
  type OpenLinkResponse,
  type Share,
  type User,
} from '@davit/contracts';
import { DavitError } from '@davit/errors';

/** Who is asking, what they showed, and from where. */
export interface Identity {
  readonly user: User;
  readonly credential: Credential;
  /** Of the app password or the session. */
  readonly tokenKey: string;
  readonly address: string;
  /** The mounts service has the password for this session. */
  readonly hasPassword?: boolean;
  /** Of a visitor. `user` then has only the link's key. */
  readonly link?: PublicLink;
}

export interface PublicLink extends Pick<OpenLinkResponse, 'key' | 'passwordHash' | 'name' | 'sharerName'> {
  readonly share: Share;
}

/** Whoever finds a lost device must not be able to outlast the revoking of its password. */
export function checkMayMakeCredentials({ user, credential }: Identity): void {
  if (credential !== Credential.APP_PASSWORD || isAdmin(user)) return;
  throw new DavitError(
    'forbidden',
    'An app password cannot set passwords. Use the password of your account.',
  );
}

export function isAdmin(user: User): boolean {
  return user.groups.includes(ADMIN_GROUP);
}

export function hasId(user: User, id: string): boolean {
  return user.id === id || user.id.toLowerCase() === id.toLowerCase();
}

export function callerFor({ user, hasPassword, link }: Identity): Caller {
  return link ? create(CallerSchema, { userKey: link.key, isVisitor: true }) : callerOf(user, hasPassword);
}
