import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Database, knownMigrations, statement } from '@davit/database';
import { Logger } from '@davit/telemetry';
import { startPostgres, type TestPostgres } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { checkStatements, formatFinding } from './check.js';
import { type Declared, type Finding, findStatements, type Samples } from './find-statements.js';
import { PLANTED, PLANTED_TYPES } from './planted.fixture.js';
import { openProgram, productFiles } from './program.js';

/** The functions that write a statement at run time. Their columns are checked, and their parameters are not. */
const BUILT_AT_RUN_TIME: Samples = {
  // The conditions are those of the user's search, and each one binds its own values with a cast.
  'Search.select': [{ rest: 'true' }],
};

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const plantedFile = (index: number) => `libs/database/src/planted-${index}.ts`;
const isPlanted = ({ file }: { file: string }) => /\/planted-\d+\.ts$/.test(file);

let postgres: TestPostgres;
let database: Database;
let statements: Declared[];
let findings: Finding[];

beforeAll(async () => {
  postgres = await startPostgres();
  const url = await postgres.createDatabase();
  database = Database.open(url, 1, Logger.create('silent'));
  for (const { sql } of knownMigrations()) await database.script(sql);
  await database.script(PLANTED_TYPES);
  const fetch = async (expression: string) =>
    (await database.one(statement<[], { value: unknown }>('', `SELECT ${expression} AS value`))).value;

  // The planted files join the product's program, since reading that takes most of the time.
  const planted = PLANTED.map(({ source }, index): [string, string] => [
    join(ROOT, plantedFile(index)),
    `import { statement, type Statement } from '@davit/database';\n${source}`,
  ]);
  const program = openProgram(ROOT, productFiles(ROOT), new Map(planted));
  const found = findStatements(program, ROOT, { ...BUILT_AT_RUN_TIME, 'Planted.find': [{ column: 'name' }] });
  statements = found.statements;
  findings = [
    ...found.unreadable,
    ...(await checkStatements(statements, program.getTypeChecker(), url, fetch)),
  ];
});

afterAll(async () => {
  await database?.close();
  await postgres?.stop();
});

describe("the product's statements", () => {
  it('take and give what they declare, on the migrated schema', () => {
    expect(statements.filter((each) => !isPlanted(each)).length).toBeGreaterThan(200);
    expect(findings.filter((each) => !isPlanted(each)).map(formatFinding)).toEqual([]);
  });

  it('include each one that is listed as built at run time', () => {
    expect(statements.map(({ sample }) => sample)).toEqual(
      expect.arrayContaining(Object.keys(BUILT_AT_RUN_TIME)),
    );
  });
});

describe('the check', () => {
  it.each(PLANTED.map((each, index) => [each.title, each.reports, plantedFile(index)] as const))(
    '%s',
    (_, reports, file) => {
      expect([...statements, ...findings].map((each) => each.file)).toContain(file);
      const found = findings.filter((each) => each.file === file).map(formatFinding);
      expect(found.map((line) => line.replaceAll(file, 'FILE'))).toEqual(reports);
    },
  );
});
