import { checkEra } from '@davit/contracts';
import { ERA_SQL, type Sql, statement } from '@davit/database';
import type { Witness } from './witness.js';

const ERA = statement<[], { era: string | null }>('era', `SELECT ${ERA_SQL} AS era`);

/** The era in which the service was started, and the only one in which it writes. */
export class Era {
  constructor(
    readonly name: string,
    private readonly witness: Witness,
  ) {}

  acknowledge(changeId: string): void {
    this.witness.acknowledge(this.name, changeId);
  }
}

/** For work that begins with neither of the hot statements, which ask this in passing. */
export async function requireEra(sql: Sql, claimed?: string): Promise<void> {
  checkEra((await sql.one(ERA)).era, claimed);
}
