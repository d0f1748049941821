import {
  type ApiClient,
  type ApiMount,
  ApiProblem,
  type Link,
  mountCheckSchema,
  type NewMount,
} from '@davit/api';
import pLimit from 'p-limit';
import { warn } from '../admin/output.js';

const PLACEHOLDER = '$user';
/** The options that name a folder. What comes before `$user` in them must exist for every user. */
const FOLDER_OPTIONS = ['datadir', 'root'];
const CHECKS_AT_ONCE = 8;
/** Helm waits for an import, so backends that hang must not keep it for long. */
const IMPORT_PATIENCE_MS = 30_000;

type Options = ApiMount['options'];

/** Fails if this mount would not work. `checks` is where the server tries one, unless it is too old for that. */
export async function requireWorking(
  api: ApiClient,
  checks: Link | undefined,
  mount: NewMount,
): Promise<void> {
  const isForOne = mount.scope === 'user' || mount.scope === 'personal';
  const options = isForOne ? (mount.options ?? {}) : commonPart(mount.options ?? {});
  if (mount.auth === 'own-login' || (!isForOne && dependsOnUser(options))) return warnUntried(mount);
  const answer =
    checks && (await api.send('POST', checks, mountCheckSchema, { ...mount, options }).catch(unlessTooOld));
  if (!answer)
    return warn(
      `${mount.mountPoint} was not tried, because the server is too old for that. Try it with "davit mount verify".`,
    );
  if (answer.works) return;
  const hint =
    mount.backend === 'local'
      ? " The folder must exist where the mounts service runs, and the server's user must be allowed to use it."
      : '';
  throw new Error(
    `${mount.mountPoint} was not mounted, because it does not work: ${answer.problem}\n` +
      `Check its options.${hint} To add a storage that will only be there later, give --no-verify.`,
  );
}

/** Says which of these stored mounts do not work. That fails nothing: a backend may be down only for now. */
export async function warnOfBroken(api: ApiClient, mounts: readonly ApiMount[]): Promise<void> {
  const [limit, deadline] = [pLimit(CHECKS_AT_ONCE), Date.now() + IMPORT_PATIENCE_MS];
  const check = async (mount: ApiMount): Promise<void> => {
    const { mountPoint, scope, auth, options, _links } = mount;
    if (auth === 'own-login' || (['all', 'group'].includes(scope) && dependsOnUser(options)))
      return warnUntried(mount);
    const answer =
      Date.now() < deadline
        ? await api.get(_links.check, mountCheckSchema).catch(() => undefined)
        : undefined;
    if (!answer) warn(`${mountPoint} was not tried. Try it with "davit mount verify".`);
    else if (!answer.works) warn(`${mountPoint} is mounted, but does not work now: ${answer.problem}`);
  };
  await Promise.all(mounts.map((mount) => limit(check, mount)));
}

/** An owner may come later, for example with their first single sign-on, so this is no failure. */
export async function warnOfUnknownOwner(api: ApiClient, kind: 'user' | 'group', id: string): Promise<void> {
  await api.get(await api.link(kind, id), mountCheckSchema.pick({ _links: true })).catch((error: unknown) => {
    if (!(error instanceof ApiProblem && error.status === 404)) throw error;
    warn(`There is no ${kind} "${id}". Nobody sees this mount until there is one.`);
  });
}

/** Two mounts may rightly share a place, for example while one replaces the other, so this is no failure. */
export function warnOfRivals(added: ApiMount, mounts: readonly ApiMount[]): void {
  const placeOf = ({ mountPoint, scope, _links }: ApiMount): string =>
    JSON.stringify([mountPoint, scope, _links.owner?.name?.toLowerCase()]);
  for (const { id } of mounts.filter((other) => other.id !== added.id && placeOf(other) === placeOf(added)))
    warn(
      `The mount ${id} is at ${added.mountPoint} for the same users. They see only one of the two: the higher --priority wins. ` +
        'Remove the other with "davit mount remove".',
    );
}

/** During an upgrade, the request may reach a gateway without the route, or a mounts service without the method. */
function unlessTooOld(error: unknown): undefined {
  if (error instanceof ApiProblem && ['method', 'outdated'].includes(error.code)) return undefined;
  throw error;
}

/** With `/home/$user/files` as `/home/`. */
function commonPart(options: Options): Options {
  return Object.fromEntries(
    Object.entries(options).map(([name, value]) => [
      name,
      FOLDER_OPTIONS.includes(name) ? String(value).replace(/[^/]*\$user.*/s, '') : value,
    ]),
  );
}

function dependsOnUser(options: Options): boolean {
  return Object.values(options).some((value) => String(value).includes(PLACEHOLDER));
}

function warnUntried({ mountPoint, auth }: Pick<NewMount, 'mountPoint' | 'auth'>): void {
  const when = auth === 'own-login' ? 'Once a user has signed in with their password, try' : 'Try';
  warn(
    `${mountPoint} differs from user to user, so it was not tried. ${when} it with "davit mount verify --user USER".`,
  );
}
