import { Bus, type Client } from '@davit/bus';
import {
  type Caller,
  HistoryService,
  newChange,
  type ReadTrashRequestSchema,
  type ReadTrashResponse,
  required,
  type TrashEntry,
  type Version,
} from '@davit/contracts';
import { Injectable } from '@nestjs/common';
import { numberIn } from '../../base/ids/number-in.js';
import type { Init } from '../../base/messages/init.js';
import { FileLocator, type LocatedFile, locatedFrom, targetAt } from '../files/located-file.js';

/** The trash and the versions. */
@Injectable()
export class History {
  private readonly client: Client<typeof HistoryService>;

  constructor(
    bus: Bus,
    private readonly locator: FileLocator,
  ) {
    this.client = bus.client(HistoryService);
  }

  async versions(caller: Caller, fileId: string, number?: string): Promise<Version[]> {
    return (
      await this.client.listVersions({
        caller,
        nodeId: numberIn(fileId),
        number: number === undefined ? undefined : numberIn(number),
      })
    ).versions;
  }

  async version(caller: Caller, fileId: string, number: string): Promise<Version> {
    return required((await this.versions(caller, fileId, number))[0]);
  }

  async restoreVersion(
    caller: Caller,
    fileId: string,
    number: string,
    ifMatch: string[] = [],
  ): Promise<LocatedFile> {
    const file = await this.locator.byId(caller, fileId);
    const target = targetAt(caller, file, ifMatch);
    const { written } = await this.client.restoreVersion({
      change: newChange(),
      ...target,
      number: numberIn(number),
    });
    return { ...file, node: required(written?.node) };
  }

  /** Newest first. A `before` of zero begins at the newest. */
  async listTrash(caller: Caller, before: number, limit: number): Promise<TrashEntry[]> {
    return (await this.client.listTrash({ caller, before, limit })).entries;
  }

  readTrash(query: Init<typeof ReadTrashRequestSchema>): Promise<ReadTrashResponse> {
    return this.client.readTrash(query);
  }

  async restore(caller: Caller, id: number): Promise<LocatedFile> {
    return locatedFrom(required((await this.client.restoreTrash({ change: newChange(), caller, id })).file));
  }

  async purge(caller: Caller, id?: number): Promise<void> {
    await this.client.purgeTrash({ change: newChange(), caller, id });
  }
}
