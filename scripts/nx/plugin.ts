// Gives every project its Nx targets and its dependencies, so that no project has to list them.
import type { CreateDependencies, CreateNodes, TargetConfiguration } from 'nx/src/devkit-exports';
import { DependencyType } from 'nx/src/config/project-graph';
import { type Project, read, readProjects, withAllUsed } from '../projects.ts';
import { isTest } from '../sources.ts';

type Targets = Record<string, TargetConfiguration>;

const GENERATED = new Map([
  ['libs/contracts', ['{workspaceRoot}/proto/**/*', '{workspaceRoot}/buf*.yaml']],
  ['libs/database', []],
]);

/** A test that gets at a file of the repository by its path, where others only import. */
const READS_REPOSITORY = /RELEASE\.root|process\.cwd\(\)|(?<!from )['`](\.\.\/){2}|['`]\.\.['`], ['`]\.\./;

function task(command: string, more: TargetConfiguration): TargetConfiguration {
  // Nx would otherwise force colours on the programs whose output the tests read.
  return { command, cache: true, outputs: [], options: { env: { FORCE_COLOR: '0' } }, ...more };
}

/** The inputs and the order of a task that needs these projects built. */
function needing(projects: readonly Project[], ...inputs: string[]): TargetConfiguration {
  const names = projects.map(({ name }) => name);
  return {
    inputs: [...inputs, { input: 'product', projects: names }],
    dependsOn: [{ target: 'build', projects: names }],
  };
}

function targetsOf(project: Project, all: readonly Project[]): Targets {
  const { folder, testsUse, sources } = project;
  const imported = withAllUsed(all, [folder, ...testsUse]);
  // vitest.config.ts imports the harness.
  const loaded = withAllUsed(all, [folder, ...testsUse, 'test-e2e']);
  const readsRepository = sources.some((file) => isTest(file) && READS_REPOSITORY.test(read(file)));
  return {
    build: task(`node scripts/build.js --installed ${folder}`, {
      inputs: ['toolchain', 'product', '^product'],
      outputs: ['{projectRoot}/dist', ...(GENERATED.has(folder) ? ['{projectRoot}/src/generated'] : [])],
      dependsOn: ['^build'],
    }),
    lint: task(`eslint --max-warnings 0 ${folder}`, needing(imported, 'default', 'linting')),
    test: task(
      `vitest run --project unit --passWithNoTests ${folder}/`,
      readsRepository ? needing(all, 'repository', 'testing') : needing(loaded, 'default', 'testing'),
    ),
  };
}

function endToEndTargets(all: readonly Project[]): Targets {
  const everything = needing(all, 'repository', 'testing');
  return {
    e2e: task('vitest run --project embedded --project standalone', everything),
    'e2e-cluster': task('vitest run --project cluster', everything),
  };
}

/** The root project holds the scripts, the configuration and the contracts' definitions. */
function rootTargets(all: readonly Project[]): Targets {
  const lint = "eslint --max-warnings 0 --ignore-pattern '{libs,services,test-e2e}/**' .";
  return {
    lint: task(`tsc --project scripts && ${lint} && buf lint`, needing(all, 'default', 'linting')),
    test: task('vitest run --project unit scripts/', needing(all, 'repository', 'testing')),
  };
}

export const createNodes: CreateNodes = [
  'tsconfig.json',
  () => {
    const all = readProjects();
    const projects = all.map((project) => {
      const { folder } = project;
      const targets = { ...targetsOf(project, all), ...(folder === 'test-e2e' && endToEndTargets(all)) };
      const product = ['code', ...(GENERATED.get(folder) ?? [])];
      return [folder, { targets, namedInputs: { product } }] as const;
    });
    return [
      [
        'tsconfig.json',
        { projects: { ...Object.fromEntries(projects), '.': { targets: rootTargets(all) } } },
      ],
    ];
  },
];

export const createDependencies: CreateDependencies = () => {
  const all = readProjects();
  return all.flatMap(({ name, uses }) =>
    all
      .filter(({ folder }) => uses.includes(folder))
      .map((used) => ({ source: name, target: used.name, type: DependencyType.implicit })),
  );
};
