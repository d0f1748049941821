import { type Settings, SETTINGS } from '@davit/config';
import { fillUser, type Mount, required, Scope } from '@davit/contracts';
import { AUTH_OPTIONS, type AuthScheme, type Backend } from '@davit/drivers';
import { DavitError, toDavitError } from '@davit/errors';
import { checkPath, formatPath, NamePatterns, nameProblem, normalizeName, parsePath } from '@davit/paths';
import { checkOptions } from '@davit/plugins';
import { Inject, Injectable } from '@nestjs/common';
import { Backends, optionsOf } from './backends.js';

const MAX_HIDE_PATTERNS = 100;
const MAX_POLL_SECONDS = 30 * 86_400;

export interface CheckedMount {
  /** In its normal form, with secrets among its options. */
  readonly mount: Mount;
  readonly backend: Backend;
  readonly notes: string[];
}

/** What makes a mount valid. */
@Injectable()
export class Rules {
  constructor(
    private readonly backends: Backends,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** Refuses with every problem, each on a line that begins with its field. */
  check(given: Mount, dropUnknown: boolean): CheckedMount {
    const problems = fieldProblems(given);
    const backend = this.backends.find(given.backend);
    if (!backend)
      throw refusal({
        ...problems,
        backend: `must be one of: ${this.backends.all.map(({ name }) => name).join(', ')}`,
      });

    const isComplete = (scheme: AuthScheme): boolean =>
      scheme !== 'own-login' && AUTH_OPTIONS[scheme].every(({ name }) => given.options[name]);
    const auth = given.auth || (backend.auth.find(isComplete) ?? required(backend.auth[0]));
    if (!backend.auth.some((scheme) => scheme === auth))
      problems.auth = `must be one of: ${backend.auth.join(', ')}`;
    const { options, unknown, problems: ofTypes } = checkOptions(optionsOf(backend, auth), given.options);
    const ofOptions = Object.keys(ofTypes).length > 0 ? ofTypes : (backend.check?.(options) ?? {});
    for (const name of dropUnknown ? [] : unknown) ofOptions[name] = `is not an option of ${backend.name}`;
    for (const [name, problem] of Object.entries(ofOptions)) problems[`options.${name}`] = problem;
    if (Object.keys(problems).length > 0) throw refusal(problems);

    const mountPoint = formatPath(parsePath(given.mountPoint));
    const owner = given.scope === Scope.ALL ? '' : normalizeName(given.owner);
    const mount = {
      ...given,
      backend: backend.name,
      auth,
      options,
      mountPoint,
      owner,
      recycleFolder: normalizeName(given.recycleFolder),
    };
    const forbidden = this.whyForbidden(mount, backend);
    if (forbidden) throw new DavitError('forbidden', `This cannot be a personal mount: ${forbidden}.`);
    return {
      mount,
      backend,
      notes: unknown.map(
        (name) =>
          `${mountPoint}: the option ${JSON.stringify(name)} is not one of ${backend.name}, and was left out.`,
      ),
    };
  }

  /** Also asked at each use, since the operator may have changed the rules. */
  whyForbidden({ scope, options, owner }: Mount, backend: Backend): string | undefined {
    if (scope !== Scope.PERSONAL) return undefined;
    const allowed = this.settings.personalMountHosts;
    if (allowed.length === 0) return 'the operator has not turned personal mounts on';
    const hosts = backend.hosts?.(fillOptions(options, owner));
    if (!hosts?.length) return `${backend.label} is only for administrators`;
    const patterns = new NamePatterns(allowed);
    const refused = hosts.find((host) => patterns.find(host) === undefined);
    return refused === undefined
      ? undefined
      : `the operator does not allow the host ${JSON.stringify(refused)}`;
  }
}

export function fillOptions(options: Record<string, string>, userId: string): Record<string, string> {
  return Object.fromEntries(Object.entries(options).map(([name, value]) => [name, fillUser(value, userId)]));
}

export function refusal(problems: Record<string, string>): DavitError {
  return new DavitError(
    'invalid-input',
    Object.entries(problems)
      .map(([field, problem]) => `${field.replace(/\s/g, ' ')}: ${problem.replace(/\s+/g, ' ')}`)
      .join('\n'),
    { reason: 'fields' },
  );
}

function fieldProblems({
  scope,
  owner,
  mountPoint,
  hide,
  recycleFolder,
  pollSeconds = 1,
}: Mount): Record<string, string> {
  const problems: Record<string, string | undefined | false> = {
    owner: scope !== Scope.ALL && nameProblem(owner) !== undefined && 'must be the id of a user or group',
    mountPoint: mountPointProblem(mountPoint),
    hide:
      (hide.length > MAX_HIDE_PATTERNS || hide.some(nameProblem)) &&
      `must be at most ${MAX_HIDE_PATTERNS} patterns of names, without slashes`,
    recycleFolder: recycleFolder !== '' && nameProblem(recycleFolder),
    pollSeconds:
      (pollSeconds < 1 || pollSeconds > MAX_POLL_SECONDS) && `must be from 1 to ${MAX_POLL_SECONDS}`,
  };
  return Object.fromEntries(
    Object.entries(problems).filter((entry): entry is [string, string] => Boolean(entry[1])),
  );
}

function mountPointProblem(text: string): string | undefined {
  try {
    const path = parsePath(text);
    // Each must still be a name with the longest user id in it.
    checkPath(path.map((name) => fillUser(name, 'x'.repeat(64))));
    return path.length === 0 ? 'must name a folder below the root' : undefined;
  } catch (error) {
    return toDavitError(error).message;
  }
}
