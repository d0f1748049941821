import type { BlobStore } from '@davit/blob-store';
import { type Bus, Handles, type Response, type RunningService } from '@davit/bus';
import { MetadataService, outOfEra, type Standing } from '@davit/contracts';
import { type Database, readStanding } from '@davit/database';
import { toDavitError } from '@davit/errors';
import type { Logger } from '@davit/telemetry';
import { Controller, Module } from '@nestjs/common';
import { claimStore, readInstance } from './instance.js';
import { Witness } from './witness.js';

const rpc = MetadataService.method;

export interface KeeperParts {
  readonly bus: Bus;
  readonly database: Database;
  readonly blobs: BlobStore;
  readonly log: Logger;
}

/** The part of the service that stays up while the database is lost or being restored, and tells the others so. */
export class Keeper {
  readonly witness: Witness;
  private owner: string | undefined;
  private latest: { standing: Standing; began: number } | undefined;
  private serving: Promise<RunningService> | undefined;

  constructor(private readonly parts: KeeperParts) {
    this.witness = new Witness(parts.database, parts.blobs, parts.log);
  }

  /** Call it a few times a second. Any failure but `unavailable` means that the settings are wrong. */
  async look(): Promise<Standing> {
    const began = performance.now();
    const standing = await this.judge();
    if (began > (this.latest?.began ?? 0)) this.latest = { standing, began };
    // During an upgrade, the replicas of the release before answer.
    if (standing.state !== 'starting' && this.owner !== undefined)
      await (this.serving ??= this.parts.bus.serve({
        module: KeeperModule,
        providers: [{ provide: Keeper, useValue: this }],
      }));
    return standing;
  }

  async describe(): Response<typeof rpc.getInstance> {
    const { standing } = this.latest ?? {};
    if (standing?.state === 'lost' || standing?.state === 'restoring')
      return {
        id: this.owner,
        maintenance: true,
        problem: standing.problem,
        lost: standing.state === 'lost',
      };
    const instance = await readInstance(this.parts.database);
    if (instance.id !== this.owner) throw outOfEra();
    return instance;
  }

  async stop(): Promise<void> {
    await (await this.serving)?.stop();
    if (this.latest?.standing.state === 'serving') await this.witness.leave();
  }

  private async judge(): Promise<Standing> {
    const { database, blobs } = this.parts;
    const owner = (this.owner ??= await blobs.readMarker());
    const standing = await readStanding(database, owner);
    if (standing.state === 'starting' ? standing.needs === 'claim' : standing.state === 'serving' && !owner) {
      await claimStore(database, blobs);
      return this.judge();
    }
    if (standing.state !== 'serving') return standing;
    const { id, dataFingerprint } = await this.witness.check().catch((error: unknown) => {
      throw toDavitError(error);
    });
    if (id !== owner) throw outOfEra();
    return { state: 'serving', id, dataFingerprint };
  }
}

@Controller()
class KeeperController {
  constructor(private readonly keeper: Keeper) {}

  @Handles(rpc.getInstance)
  getInstance(): Response<typeof rpc.getInstance> {
    return this.keeper.describe();
  }
}

@Module({ controllers: [KeeperController] })
class KeeperModule {}
