import { type ApiClient, type ApiStatus, formatSize, statusSchema } from '@davit/api';
import type { Command } from 'commander';
import { z } from 'zod';
import { connect } from './connection.js';
import { type JsonOption, report, subcommand, table } from './output.js';

export function addStatusCommand(program: Command): void {
  subcommand(program, 'status', 'show which services answer; fails if one does not').action(
    async (options: JsonOption) => {
      const status = await askStatus(connect());
      const { version, url, services, users, groups, usedBytes } = status;
      const facts = Object.entries({
        version,
        ...(status.newerRelease && { 'newer release': status.newerRelease }),
        url,
        ...(status.problem && { problem: status.problem }),
        ...(status.maintenance && { maintenance: 'on' }),
        ...services,
        users,
        groups,
        used: usedBytes === undefined ? undefined : formatSize(usedBytes),
      });
      report(options, status, table(facts.map(([name, value]) => [name, value ?? 'unknown'])));
      if (status.problem || Object.values(services).includes('down')) process.exitCode = 1;
    },
  );
}

/** Without the database no app password can be checked, but anyone may hear that it is lost. */
async function askStatus(api: ApiClient): Promise<ApiStatus> {
  try {
    return await api.get(await api.link('status'), statusSchema);
  } catch (error) {
    const problem = await fetch(`${api.url}/status.php`, { signal: AbortSignal.timeout(5000) })
      .then(async (response) => z.object({ problem: z.string() }).parse(await response.json()).problem)
      .catch(() => undefined);
    throw problem ? new Error(problem) : error;
  }
}
