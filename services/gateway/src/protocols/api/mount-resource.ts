import { type ApiMount, type mountCheckSchema, type mountEditSchema, mountSchema } from '@davit/api';
import { type ListStoragesResponse, type Mount, required, Scope } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import type { z } from 'zod';
import type { Links } from './links.js';

const SCOPES = { all: Scope.ALL, group: Scope.GROUP, user: Scope.USER, personal: Scope.PERSONAL };

export function editedMount(links: Links, mount: Mount, edit: z.output<typeof mountEditSchema>): Mount {
  const {
    scope: scopeName,
    options,
    priority = mount.priority,
    pollSeconds = mount.pollSeconds,
    _links,
    ...fields
  } = edit;
  const scope = scopeName ? SCOPES[scopeName] : mount.scope;
  const [owner = ''] = _links?.owner
    ? links.idsIn(scope === Scope.GROUP ? 'groups' : 'users', _links.owner)
    : [mount.owner];
  // A misspelt scope must not quietly mount for everyone what was meant for one.
  if (scope === Scope.ALL && _links?.owner && owner && !scopeName)
    throw new DavitError('invalid-input', 'scope: must be given with the link "owner"', { reason: 'fields' });
  const texts =
    options && Object.fromEntries(Object.entries(options).map(([name, value]) => [name, String(value)]));
  return {
    ...mount,
    ...fields,
    id: mount.id,
    scope,
    owner,
    options: texts ?? mount.options,
    priority: priority ?? undefined,
    pollSeconds: pollSeconds ?? undefined,
  };
}

export function representMount(
  links: Links,
  mount: Mount,
  storages: ListStoragesResponse['storages'],
): ApiMount {
  const {
    id,
    scope,
    owner,
    mountPoint,
    backend,
    auth,
    options,
    priority,
    readOnly,
    encrypted,
    shareable,
    offline,
    hide,
    recycleFolder,
    pollSeconds,
  } = mount;
  return {
    ...{
      id,
      mountPoint,
      backend,
      auth,
      options,
      readOnly,
      encrypted,
      shareable,
      offline,
      hide,
      recycleFolder,
    },
    scope: required(mountSchema.shape.scope.options.find((name) => SCOPES[name] === scope)),
    priority: priority ?? null,
    pollSeconds: pollSeconds ?? null,
    problem: storages.find(({ storage, problem }) => storage?.mountId === id && problem)?.problem,
    _links: {
      self: links.to('mounts', id),
      owner:
        scope === Scope.ALL
          ? undefined
          : { ...links.to(scope === Scope.GROUP ? 'groups' : 'users', owner), name: owner },
      check: links.to('mounts', id, 'check'),
      confirmations: links.to('mounts', id, 'confirmations'),
    },
  };
}

export function representCheck(links: Links, problem: string): z.output<typeof mountCheckSchema> {
  return { works: problem === '', problem: problem || undefined, _links: { self: links.here() } };
}
