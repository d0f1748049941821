import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { fromJson, toJson } from '@bufbuild/protobuf';
import { Bus, type Client } from '@davit/bus';
import {
  AccountsService,
  checkVersion,
  EncryptionService,
  type Mount,
  MountSchema,
  required,
  type SaveMountsRequest,
  Scope,
} from '@davit/contracts';
import { Database, type Prisma } from '@davit/database';
import type { Backend } from '@davit/drivers';
import { DavitError, explain } from '@davit/errors';
import { normalizeName } from '@davit/paths';
import { isSecret } from '@davit/plugins';
import { Injectable } from '@nestjs/common';
import { validate as isUuid } from 'uuid';
import { z } from 'zod';
import { Backends, optionsOf } from './backends.js';
import { type CheckedMount, refusal, Rules } from './rules.js';

const MAX_PERSONAL_MOUNTS = 100;

export type MountRow = Prisma.MountGetPayload<object>;

const secretsSchema = z.record(z.string(), z.string());

/** Without its secrets. */
export function mountOf({ definition, version }: MountRow): Mount {
  return { ...fromJson(MountSchema, z.json().parse(definition), { ignoreUnknownFields: true }), version };
}

/** The stored mounts. Their secrets are sealed by the encryption service, each for its own mount. */
@Injectable()
export class Definitions {
  private readonly encryption: Client<typeof EncryptionService>;

  constructor(
    private readonly bus: Bus,
    private readonly database: Database,
    private readonly rules: Rules,
    private readonly backends: Backends,
  ) {
    this.encryption = bus.client(EncryptionService);
  }

  rows(where: Prisma.MountWhereInput = {}): Promise<MountRow[]> {
    return this.database.prisma.mount.findMany({
      where: { ...where, deleted: false },
      orderBy: { id: 'asc' },
    });
  }

  async row(id: string): Promise<MountRow> {
    const [row] = isUuid(id) ? await this.rows({ id }) : [];
    if (!row) throw new DavitError('not-found', 'There is no such mount.');
    return row;
  }

  async secretsOf({ id, secrets }: MountRow): Promise<Record<string, string>> {
    return secrets
      ? secretsSchema.parse(
          JSON.parse((await this.encryption.openSecret({ sealed: secrets, purpose: `mount:${id}` })).text),
        )
      : {};
  }

  async save({
    mounts,
    importing,
    ifMatch,
  }: SaveMountsRequest): Promise<{ mounts: Mount[]; notes: string[] }> {
    const [known, notes] = [new Map((await this.rows()).map((row) => [row.id, row])), new Array<string>()];
    const changed: { row: MountRow; earlier: MountRow | undefined }[] = [];
    const secrets = new Map<string, Record<string, string>>();
    for (const [index, given] of mounts.entries()) {
      try {
        const audience = await this.audienceOf(given);
        const twin = [...known.values()].find(
          (row) => row.audience === audience && mountOf(row).mountPoint === given.mountPoint,
        );
        const earlier = known.get(given.id) ?? (importing ? twin : undefined);
        if (earlier) checkVersion(ifMatch, earlier.version);
        const checked = this.rules.check(await this.withKeptOptions(given, earlier, importing), importing);
        if (!earlier) requireRoom(given, audience, [...known.values()]);
        const row = await this.toRow(
          { ...(await this.withLearned(checked)), id: earlier?.id ?? given.id },
          checked.backend,
          audience,
          known,
          secrets,
        );
        notes.push(...checked.notes);
        known.set(row.id, row);
        changed.push({ row, earlier });
      } catch (error) {
        if (!importing || !(error instanceof DavitError) || error.kind === 'unavailable') throw error;
        const lines =
          error.reason === 'fields'
            ? error.message.replace(/^/gm, `${index}.`)
            : `${index}: ${error.message}`;
        throw new DavitError('invalid-input', lines, { reason: 'fields' });
      }
    }
    await this.database.prisma.$transaction(async ({ mount }) => {
      for (const { row, earlier } of changed) {
        const data = { ...row, definition: required(row.definition ?? undefined) };
        if (!earlier) await mount.create({ data });
        else if (
          (await mount.updateMany({ where: { id: row.id, version: earlier.version }, data })).count === 0
        )
          checkVersion([earlier.version], '');
      }
    });
    return { mounts: changed.map(({ row }) => mountOf(row)), notes };
  }

  /** A new mount as `save` would take it, with its secrets among its options. Nothing is stored or sealed. */
  async draft(given: Mount): Promise<Mount> {
    const audience = await this.audienceOf(given);
    const checked = this.rules.check(given, false);
    requireRoom(given, audience, await this.rows({ audience }));
    return this.withLearned(checked);
  }

  async delete(where: Prisma.MountWhereInput): Promise<void> {
    await this.database.prisma.mount.updateMany({
      where,
      data: { deleted: true, registered: false, secrets: null, version: randomUUID() },
    });
  }

  /** A personal mount goes by its user's key, so that a later user with the same id does not inherit its login. */
  private async audienceOf({ scope, owner }: Mount): Promise<string> {
    if (scope === Scope.ALL) return 'all';
    if (scope === Scope.PERSONAL)
      return `key:${required((await this.bus.client(AccountsService).getUser({ id: owner })).user).key}`;
    return `${scope === Scope.GROUP ? 'group' : 'user'}:${normalizeName(owner).toLowerCase()}`;
  }

  /** Secrets are kept only for the same hosts, so that a change of host cannot send them elsewhere. So is what was learned. */
  private async withKeptOptions(
    given: Mount,
    earlier: MountRow | undefined,
    importing: boolean,
  ): Promise<Mount> {
    const [backend, before] = [this.backends.find(given.backend), earlier && mountOf(earlier)];
    if (!earlier || !before || backend?.name !== before.backend || (given.auth && given.auth !== before.auth))
      return given;
    const secrets = await this.secretsOf(earlier);
    const options = {
      ...(importing ? pick(before.options, (name) => name === 'host_key') : secrets),
      ...given.options,
    };
    const hostsOf = (each: Record<string, string>): unknown => backend.hosts?.(each);
    return isDeepStrictEqual(hostsOf(options), hostsOf({ ...before.options, ...secrets }))
      ? { ...given, options }
      : given;
  }

  /** With what is pinned at the first contact, such as a host key. That may be a further host, so the rules apply again. */
  private async withLearned({ mount, backend }: CheckedMount): Promise<Mount> {
    const learned = await backend.learn?.(mount.options).catch((error: unknown) => {
      throw refusal({
        options: `the server could not be asked for what is to be pinned (${explain(error)})`,
      });
    });
    const complete = { ...mount, options: { ...mount.options, ...learned } };
    const forbidden = this.rules.whyForbidden(complete, backend);
    if (forbidden) throw new DavitError('forbidden', `This cannot be a personal mount: ${forbidden}.`);
    return complete;
  }

  private async toRow(
    mount: Mount,
    backend: Backend,
    audience: string,
    known: Map<string, MountRow>,
    opened: Map<string, Record<string, string>>,
  ): Promise<MountRow> {
    const secretNames = optionsOf(backend, mount.auth)
      .filter(isSecret)
      .map(({ name }) => name);
    const [secrets, options] = [
      pick(mount.options, (name) => secretNames.includes(name)),
      pick(mount.options, (name) => !secretNames.includes(name)),
    ];

    // With equal options and secrets it is the same storage as another mount. A new password alone keeps its storage.
    const others = [...known.values()].filter(({ id }) => id !== mount.id);
    const own = known.get(mount.id)?.loginId;
    let loginId = own !== undefined && !others.some((row) => row.loginId === own) ? own : randomUUID();
    for (const other of others.filter((row) => isDeepStrictEqual(mountOf(row).options, options))) {
      if (isDeepStrictEqual(opened.get(other.id) ?? (await this.secretsOf(other)), secrets))
        loginId = other.loginId;
    }
    opened.set(mount.id, secrets);
    const text = JSON.stringify(secrets);
    const hasSecrets = Object.keys(secrets).length > 0;
    return {
      id: mount.id,
      definition: toJson(MountSchema, { ...mount, options, version: '' }),
      secrets: hasSecrets
        ? Uint8Array.from((await this.encryption.sealSecret({ text, purpose: `mount:${mount.id}` })).sealed)
        : null,
      loginId: hasSecrets ? loginId : '',
      perUser: mount.auth === 'own-login' || text.includes('$user'),
      audience,
      version: randomUUID(),
      registered: false,
      deleted: false,
    };
  }
}

function requireRoom({ scope }: Mount, audience: string, rows: readonly MountRow[]): void {
  if (
    scope === Scope.PERSONAL &&
    rows.filter((row) => row.audience === audience).length >= MAX_PERSONAL_MOUNTS
  )
    throw new DavitError('conflict', `A user may have at most ${MAX_PERSONAL_MOUNTS} personal mounts.`);
}

function pick(options: Record<string, string>, wanted: (name: string) => boolean): Record<string, string> {
  return Object.fromEntries(Object.entries(options).filter(([name]) => wanted(name)));
}
