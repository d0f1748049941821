import { type ApiScan, newScanSchema, scanSchema } from '@davit/api';
import type { Skipped } from '@davit/contracts';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { type ScanRef, Scans } from '../../features/scans/scans.js';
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
  constructor(private readonly scans: Scans) {}

  @Serves(START)
  async start({
    exchange,
    links,
    body: { path = '/', shallow, unscanned, _links },
  }: ApiRequest<typeof START>): Promise<Answer> {
    const userId = _links?.user && links.idIn('users', _links.user);
    return this.answer(
      201,
      links,
      await this.scans.start(exchange.identity, { userId, path, shallow, unscanned }),
    );
  }

  @Serves(PROGRESS)
  progress({ links, query }: ApiRequest<typeof PROGRESS>): Promise<Answer> {
    return this.answer(200, links, {
      storageIds: query.storages.split(',').filter(Boolean).map(Number),
      since: query.since.split(',').map(Number),
    });
  }

  private async answer(status: number, links: Links, ref: ScanRef): Promise<Answer> {
    const { storageIds, since } = ref;
    const { pending, folders, entries, changes, failures, skipped } = await this.scans.progress(ref);
    const plain = ({ name, problem }: Skipped): ApiScan['failures'][number] => ({ path: name, problem });
    const self = { href: `${links.to('scans').href}?storages=${storageIds.join()}&since=${since.join()}` };
    const scan: ApiScan = {
      finished: pending === 0,
      pending,
      folders,
      entries,
      changes,
      failures: failures.map(plain),
      skipped: skipped.map(plain),
      _links: { self },
    };
    return hal(status, scan);
  }
}
