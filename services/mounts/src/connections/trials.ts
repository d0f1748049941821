import { type Mount, Scope } from '@davit/contracts';
import { Injectable } from '@nestjs/common';
import { Definitions } from '../definitions/definitions.js';
import { refusal } from '../definitions/rules.js';
import { Connections } from './connections.js';

/** Tries mounts that are not stored. */
@Injectable()
export class Trials {
  constructor(
    private readonly definitions: Definitions,
    private readonly connections: Connections,
  ) {}

  /** What is wrong with the backend; empty if nothing is. A mount for one user is tried as that user. */
  async run(given: Mount, userId: string): Promise<{ problem: string }> {
    const mount = await this.definitions.draft(given);
    // A trial leaves no record, so it must not be a way to send a user's password to any host.
    if (mount.auth === 'own-login') throw refusal({ auth: 'own-login can only be tried on a stored mount' });
    return {
      problem: await this.connections.verifyDraft(mount, mount.scope >= Scope.USER ? mount.owner : userId),
    };
  }
}
