import { Handles, type Response, type Responses } from '@davit/bus';
import {
  type ListRequest,
  type LookupRequest,
  MetadataService,
  type SetMaintenanceRequest,
} from '@davit/contracts';
import { Database, SET_MAINTENANCE } from '@davit/database';
import { Controller } from '@nestjs/common';
import { Reader } from './reader.js';

const rpc = MetadataService.method;

@Controller()
export class ReadingController {
  constructor(
    private readonly database: Database,
    private readonly reader: Reader,
  ) {}

  @Handles(rpc.setMaintenance)
  async setMaintenance({ enabled }: SetMaintenanceRequest): Response<typeof rpc.setMaintenance> {
    await this.database.run(SET_MAINTENANCE, enabled);
    return {};
  }

  @Handles(rpc.lookup)
  lookup(request: LookupRequest): Response<typeof rpc.lookup> {
    return this.reader.lookup(request);
  }

  @Handles(rpc.list)
  list(request: ListRequest): Responses<typeof rpc.list> {
    return this.reader.list(request);
  }
}
