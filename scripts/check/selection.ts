import { existsSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { type Project, read, ROOT, withAllUsed } from '../projects.ts';
import { isTest } from '../sources.ts';
import type { Feature } from './features.ts';

export interface Selection {
  /** Names of Nx projects. */
  readonly lint: readonly string[];
  readonly unit: readonly string[];
  /** Paths of specs. */
  readonly endToEnd: readonly string[];
  readonly onCluster: readonly string[];
  /** Files that the table of features does not know. They select every embedded spec. */
  readonly unmapped: readonly string[];
}

export const SPECS = 'test-e2e/specs/';
const ROOT_PROJECT = 'davit';
/** The project whose unit tests include the check of every SQL statement. */
const HARNESS = 'test-e2e';

const CHANGES_EVERY_BUILD = /^(package(-lock)?\.json|tsconfig(\.base)?\.json)$/;
const CHANGES_EVERY_LINT = /^(eslint\.config\.js|scripts\/layers\/\w+\.ts)$/;
/** Files outside the projects that one of them is built from, or tests. */
const ADOPTED = [
  [/^(proto\/|buf\.)/, 'libs/contracts'],
  [/^charts\//, 'libs/chart'],
  [/^scripts\/schema-sql\.js$/, 'services/updater'],
] as const;

const isProse = (file: string): boolean => file.endsWith('.md') || file.startsWith('docs/');
const isWithin = (file: string, { folder }: Project): boolean => file.startsWith(`${folder}/`);

/** In a project with layers, each feature's folder needs an entry of its own. */
function leastEntryFor(file: string): string {
  const [, project = '', folders = ''] = /^(.*?)\/src\/((?:[^/]+\/){0,2})/.exec(file) ?? [];
  return project && existsSync(join(ROOT, project, 'layers.json')) ? `${project}/src/${folders}` : '';
}

/** The rows of the table for a file. None means that the file is unknown to it. */
export function featuresOf(file: string, table: readonly Feature[]): Feature[] {
  // A project's package.json and the like count as a file at the top of its src.
  const path = file.replace(/^((?:libs|services)\/[^/]+)\/([^/]+)$/, '$1/src/$2');
  const [longest] = table
    .flatMap(({ sources }) => sources.filter((source) => path.startsWith(source)))
    .sort((a, b) => b.length - a.length);
  if (longest === undefined || !longest.startsWith(leastEntryFor(path))) return [];
  return table.filter(({ sources }) => sources.includes(longest));
}

/** Tests select themselves, and prose selects the tests that name it. All else goes by the table. */
export const needsFeature = (file: string): boolean => !isTest(file) && !isProse(file);

/** The tests among the files, those that read one of the pages, and those that import any of these. */
function testsReachedFrom(files: readonly string[], tests: readonly string[]): string[] {
  const pages = files.filter(isProse).map((file) => basename(file));
  const texts = new Map(tests.map((test) => [test, read(test)]));
  const reached = new Set(files.filter(isTest));
  for (const [test, text] of texts)
    if (pages.some((page) => text.includes(`${page}'`) || text.includes("*.md'"))) reached.add(test);
  for (const file of reached)
    for (const [test, text] of texts)
      for (const [, path = ''] of text.matchAll(/'(\.[^']*\.fixture)\.[jt]s'/g))
        if (posix.join(test, '..', `${path}.ts`) === file) reached.add(test);
  return [...reached];
}

function unitProjects(
  files: readonly string[],
  tests: readonly string[],
  projects: readonly Project[],
): Project[] {
  if (files.some((file) => CHANGES_EVERY_BUILD.test(file) || file === 'vitest.config.ts'))
    return [...projects];
  const code = files.filter(needsFeature);
  const changed = projects.filter((project) =>
    code.some(
      (file) =>
        isWithin(file, project) ||
        ADOPTED.some(([path, folder]) => path.test(file) && folder === project.folder),
    ),
  );
  // A statement's declared types may be in any file of its project.
  const touchesSql = changed.some(({ sources }) => sources.some((file) => /\bstatement</.test(read(file))));
  return projects.filter(
    (project) =>
      (touchesSql && project.folder === HARNESS) ||
      tests.some((test) => test.startsWith(`${project.folder}/src/`)) ||
      withAllUsed(projects, [project.folder, ...project.testsUse]).some((used) => changed.includes(used)),
  );
}

export function select(
  files: readonly string[],
  projects: readonly Project[],
  table: readonly Feature[],
): Selection {
  const allTests = projects.flatMap(({ sources }) => sources.filter(isTest));
  const allSpecs = allTests.filter((file) => file.startsWith(SPECS) && file.endsWith('.spec.ts')).sort();
  const beginningWith = (starts: readonly string[]): string[] =>
    allSpecs.filter((spec) => starts.some((start) => spec.startsWith(SPECS + start)));

  const tests = testsReachedFrom(files, allTests);
  const features = files.filter(needsFeature).flatMap((file) => featuresOf(file, table));
  const unmapped = files.filter((file) => needsFeature(file) && featuresOf(file, table).length === 0);
  const hasStaleRow = features.some(({ specs }) =>
    specs.some((start) => beginningWith([start]).length === 0),
  );
  const fallsBack = unmapped.length > 0 || hasStaleRow || files.includes(`${SPECS}global-setup.fixture.ts`);
  const mapped = beginningWith(features.flatMap(({ specs }) => specs));

  const linted = files.filter((file) => !isProse(file));
  const lintsAll = files.some((file) => CHANGES_EVERY_BUILD.test(file) || CHANGES_EVERY_LINT.test(file));
  const lintsRoot = linted.some((file) => !projects.some((project) => isWithin(file, project)));
  const hasUnitTests = ({ folder, sources }: Project): boolean =>
    sources.some((file) => file.startsWith(`${folder}/src/`) && file.endsWith('.spec.ts'));
  // The scripts' own tests hold the table against the specs, so they also run when a spec is gone.
  const testsRoot =
    files.some(
      (file) => /^(scripts\/|[^/]+\.(js|json|ts)$)/.test(file) || (isTest(file) && !allTests.includes(file)),
    ) || fallsBack;

  return {
    lint: [
      ...projects
        .filter((project) => lintsAll || linted.some((file) => isWithin(file, project)))
        .map(({ name }) => name),
      ...(lintsRoot ? [ROOT_PROJECT] : []),
    ],
    unit: [
      ...unitProjects(files, tests, projects)
        .filter(hasUnitTests)
        .map(({ name }) => name),
      ...(testsRoot ? [ROOT_PROJECT] : []),
    ],
    endToEnd: allSpecs.filter(
      (spec) =>
        tests.includes(spec) ||
        mapped.includes(spec) ||
        (fallsBack && !spec.startsWith(`${SPECS}standalone/`)),
    ),
    onCluster: beginningWith(features.flatMap(({ onCluster = [] }) => onCluster)),
    unmapped,
  };
}
