import { Bus, type Client } from '@davit/bus';
import { HistoryService, newChange, required, type Version } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { Injectable } from '@nestjs/common';
import { Answer } from '../../http/exchange/answer.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import { Downloads } from '../../http/transfers/downloads.js';
import { anchoredAt, FileLocator, type LocatedFile, locatedFrom } from '../files/located-file.js';

/** The trash and the versions, for WebDAV and the API. */
@Injectable()
export class History {
  readonly client: Client<typeof HistoryService>;

  constructor(
    bus: Bus,
    private readonly locator: FileLocator,
    private readonly downloads: Downloads,
  ) {
    this.client = bus.client(HistoryService);
  }

  async versions({ caller }: Exchange, fileId: string, number?: string): Promise<Version[]> {
    return (
      await this.client.listVersions({
        caller,
        nodeId: numberIn(fileId),
        number: number === undefined ? undefined : numberIn(number),
      })
    ).versions;
  }

  async sendVersion(exchange: Exchange, fileId: string, number: string): Promise<Answer> {
    const { node, blobs } = required((await this.versions(exchange, fileId, number))[0]);
    return this.downloads.sendFound(exchange, required(node), { blobs });
  }

  async restoreVersion(
    exchange: Exchange,
    fileId: string,
    number: string,
    ifMatch: string[] = [],
  ): Promise<LocatedFile> {
    const file = await this.locator.byId(exchange, fileId);
    const target = { caller: exchange.caller, path: file.path, conditions: anchoredAt([file], ifMatch) };
    const { written } = await this.client.restoreVersion({
      change: newChange(),
      ...target,
      number: numberIn(number),
    });
    return { ...file, node: required(written?.node) };
  }

  async restore({ caller }: Exchange, id: number): Promise<LocatedFile> {
    return locatedFrom(required((await this.client.restoreTrash({ change: newChange(), caller, id })).file));
  }

  async purge({ caller }: Exchange, id?: number): Promise<Answer> {
    await this.client.purgeTrash({ change: newChange(), caller, id });
    return new Answer(204);
  }
}

export function numberIn(text: string): number {
  if (!/^\d{1,16}$/.test(text) || !Number.isSafeInteger(Number(text)))
    throw new DavitError('not-found', 'There is nothing at this address.');
  return Number(text);
}
