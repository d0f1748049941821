import { type ApiScan, newScanSchema, scanSchema } from '@davit/api';
import { Bus, type Client } from '@davit/bus';
import { callerOf, MountsService, required, ScansService, type Skipped } from '@davit/contracts';
import { parsePath } from '@davit/paths';
import { Logger } from '@davit/telemetry';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { audit } from '../../base/identity/audit.js';
import { Provisioning } from '../../features/provisioning/provisioning.js';
import type { Answer } from '../../http/exchange/answer.js';
import type { Links } from './links.js';
import { type ApiRequest, hal, operation, Serves } from './operation.js';

const START = operation({
  method: 'POST',
  path: '/scans',
  summary: 'Scan external storage in the background',
  access: 'admin',
  body: newScanSchema,
  status: 201,
  gives: scanSchema,
});
const PROGRESS = operation({
  method: 'GET',
  path: '/scans',
  summary: 'How far a scan has come. The link "self" of a new one leads here',
  access: 'admin',
  query: z.strictObject({
    storages: z
      .string()
      .regex(/^[\d,]*$/)
      .default(''),
    since: z
      .string()
      .regex(/^\d+,\d+,\d+$/)
      .default('0,0,0'),
  }),
  gives: scanSchema,
});

@Controller()
export class ScansApi {
  private readonly scans: Client<typeof ScansService>;

  constructor(
    private readonly bus: Bus,
    private readonly provisioning: Provisioning,
    private readonly log: Logger,
  ) {
    this.scans = bus.client(ScansService);
  }

  @Serves(START)
  async start({
    exchange,
    links,
    body: { path = '/', shallow, unscanned, _links },
  }: ApiRequest<typeof START>): Promise<Answer> {
    const user =
      _links?.user && (await this.provisioning.getUser(exchange.user, links.idIn('users', _links.user)));
    if (!user) await this.createStoragesOfUsers();
    const before = await this.scans.getScanProgress({});
    const { storageIds } = await this.scans.requestScan({
      caller: user && callerOf(user),
      path: parsePath(path),
      shallow,
      unscanned,
    });
    audit(this.log, exchange.identity, 'scan-started', { user: user?.id, path });
    // No storage has the id 0, and an empty list would mean all.
    const storages = user ? [0, ...storageIds] : [];
    const { folders, entries, changes } = user
      ? await this.scans.getScanProgress({ storageIds: storages })
      : before;
    return this.answer(201, links, storages, [folders, entries, changes]);
  }

  @Serves(PROGRESS)
  progress({ links, query }: ApiRequest<typeof PROGRESS>): Promise<Answer> {
    return this.answer(
      200,
      links,
      query.storages.split(',').filter(Boolean).map(Number),
      query.since.split(',').map(Number),
    );
  }

  /** A mount with `$user` has a storage for each user, which comes into being with the user's first request. */
  private async createStoragesOfUsers(): Promise<void> {
    const { mounts } = await this.bus.client(MountsService).listMounts({});
    if (!mounts.some(({ options }) => Object.values(options).some((value) => value.includes('$user'))))
      return;
    for (
      let users, after = '';
      (users = await this.provisioning.listUsers({ after, limit: 100 })).length > 0;
      after = required(users.at(-1)).id
    ) {
      await Promise.all(users.map((user) => this.provisioning.bytesUsedBy(user)));
    }
  }

  private async answer(status: number, links: Links, storageIds: number[], since: number[]): Promise<Answer> {
    const { pending, folders, entries, changes, failures, skipped } = await this.scans.getScanProgress({
      storageIds,
    });
    const [folders0 = 0, entries0 = 0, changes0 = 0] = since;
    const plain = ({ name, problem }: Skipped): ApiScan['failures'][number] => ({ path: name, problem });
    const self = { href: `${links.to('scans').href}?storages=${storageIds.join()}&since=${since.join()}` };
    const scan: ApiScan = {
      finished: pending === 0,
      pending,
      ...{ folders: folders - folders0, entries: entries - entries0, changes: changes - changes0 },
      failures: failures.map(plain),
      skipped: skipped.map(plain),
      _links: { self },
    };
    return hal(status, scan);
  }
}
