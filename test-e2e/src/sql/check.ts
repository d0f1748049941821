import pg from 'pg';
import type ts from 'typescript';
import { Catalog, type Fetch } from './catalog.js';
import { Comparison } from './compare.js';
import { describeStatement } from './describe.js';
import type { Declared, Finding } from './find-statements.js';

/** Prepares each statement on the database at `url`, and gives all that does not match. */
export async function checkStatements(
  statements: readonly Declared[],
  checker: ts.TypeChecker,
  url: string,
  fetch: Fetch,
): Promise<Finding[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    const comparison = new Comparison(checker, await Catalog.read(client, fetch));
    const findings: Finding[] = [];
    for (const statement of statements) {
      const { file, line, name, sample, text } = statement;
      const problems = await describeStatement(client, text).then(
        (description) => comparison.problemsOf(statement, description),
        (error: Error) => [`PostgreSQL refuses it: ${error.message}`],
      );
      for (const problem of [
        ...problems,
        ...undeclaredWritesOf(statement),
        ...clashesOf(statement, statements),
      ])
        findings.push({ file, line, statement: name || `in ${sample}`, problem });
    }
    return findings;
  } finally {
    await client.end();
  }
}

/** The plan of a change may run whatever is typed as reading. Locking a row is no write. */
function undeclaredWritesOf({ onlyReads, text }: Declared): string[] {
  const write = /\b(INSERT|DELETE|MERGE|(?<!FOR |KEY )UPDATE|nextval|setval)\b/i.exec(text)?.[0];
  return onlyReads && write ? [`it has ${write}, so its third type argument must be 'writes'`] : [];
}

/** A connection keeps a statement by its name, and `pg` refuses another text under that name. */
function clashesOf({ name, text }: Declared, all: readonly Declared[]): string[] {
  return all
    .filter((other) => name !== '' && other.name === name && other.text !== text)
    .map(({ file, line }) => `${file}:${line} has the same name and another text`);
}

export function formatFinding({ file, line, statement, problem }: Finding): string {
  return `${file}:${line} (${statement}): ${problem}`;
}
