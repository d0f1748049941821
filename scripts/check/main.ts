import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { Command } from 'commander';
import { git } from '../git.ts';
import { readProjects, ROOT } from '../projects.ts';
import { type Change, changeSince } from './changes.ts';
import { FEATURES } from './features.ts';
import { select, type Selection, SPECS } from './selection.ts';

type Argv = readonly [string, ...string[]];

interface Step {
  readonly name: string;
  /** What the step covers. With nothing to cover, it does not run. */
  readonly subjects: readonly string[];
  readonly argv: Argv;
}

function namedChange(paths: readonly string[]): Change {
  const files = paths.flatMap((path) => {
    const within = relative(ROOT, resolve(process.env.INIT_CWD ?? '.', path)) || '.';
    const listed = git(ROOT, 'ls-files', '-z', '--cached', '--others', '--exclude-standard', '--', within);
    if (listed === '') throw new Error(`${path} is not a file or a folder of this repository.`);
    return listed.split('\0').filter(Boolean);
  });
  return { description: 'The change is what you named.', files };
}

function stepsFor(files: readonly string[], { lint, unit, endToEnd, onCluster }: Selection): Step[] {
  // The step that checks the types has built everything by then.
  const each = (name: string, target: string, projects: readonly string[]): Step => ({
    name,
    subjects: projects.map((project) => project.replace('@davit/', '')),
    argv: [
      'nx',
      'run-many',
      '--excludeTaskDependencies',
      // Nx would hide the output of a task that passes, and with it the notice of a skipped suite.
      ...(target === 'test' ? ['--output-style=static'] : []),
      `--targets=${target}`,
      `--projects=${projects.join()}`,
    ],
  });
  const specs = (name: string, target: string, paths: readonly string[]): Step => ({
    name,
    subjects: paths.map((path) => path.slice(SPECS.length, -'.spec.ts'.length)),
    argv: ['nx', 'run', `@davit/test-e2e:${target}`, '--excludeTaskDependencies', '--', ...paths],
  });
  const present = files.filter((file) => existsSync(join(ROOT, file)));
  const contracts = files.some((file) => /^(proto\/|buf\.yaml$)/.test(file)) ? ['proto/'] : [];
  const steps: Step[] = [
    {
      name: 'Format',
      subjects: present.length > 0 ? ['the changed files'] : [],
      argv: ['prettier', '--check', '--ignore-unknown', '--log-level=warn', '--', ...present],
    },
    { name: 'Proto format', subjects: contracts, argv: ['buf', 'format', '--diff', '--exit-code'] },
    { name: 'Proto against the release', subjects: contracts, argv: ['node', 'scripts/breaking/main.ts'] },
    { name: 'Types', subjects: ['every project'], argv: ['node', 'scripts/build.js'] },
    each('Lint', 'lint', lint),
    each('Unit tests', 'test', unit),
    specs('End-to-end specs', 'e2e', endToEnd),
    specs('Specs on separate services', 'e2e-cluster', onCluster),
  ];
  return steps.filter(({ subjects }) => subjects.length > 0);
}

/** Stops at the first step that fails, so that its errors are the last that is printed. Returns whether all passed. */
function run(steps: readonly Step[]): boolean {
  const lines: string[] = [];
  let passed = true;
  for (const { name, argv } of steps) {
    if (!passed) {
      lines.push(`not run ${name}`);
      continue;
    }
    console.log(`\n== ${name}`);
    const start = Date.now();
    const { status, error } = spawnSync(argv[0], argv.slice(1), { cwd: ROOT, stdio: 'inherit' });
    if (error) console.error(error.message);
    passed = status === 0;
    lines.push(
      `${status === 0 ? 'passed' : 'FAILED'}  ${name} (${Math.round((Date.now() - start) / 1000)} s)`,
    );
  }
  console.log(`\n${lines.join('\n')}`);
  return passed;
}

function check(paths: readonly string[], { base, dryRun }: { base?: string; dryRun?: boolean }): void {
  if (base !== undefined && paths.length > 0) throw new Error('Give either --base or paths, not both.');
  const { description, files } = paths.length > 0 ? namedChange(paths) : changeSince(ROOT, base);
  console.log(`${description} It has ${files.length} ${files.length === 1 ? 'file' : 'files'}.`);
  if (files.length === 0)
    return console.log('Nothing was checked. To check the last commit, run: npm run check -- --base HEAD~1');

  const selection = select(files, readProjects(), FEATURES);
  for (const file of selection.unmapped)
    console.log(`${file} has no entry in scripts/check/features.ts, so every embedded spec runs.`);
  const steps = stepsFor(files, selection);
  for (const { name, subjects } of steps) console.log(`  ${name}: ${subjects.join(', ')}`);
  console.log('  Left to CI: the other lint and tests, most specs on separate services, and Kubernetes.');
  if (dryRun) return;
  const passed = run(steps);
  console.log(`The check ${passed ? 'passed' : 'failed'} after ${Math.round(process.uptime())} s.`);
  process.exitCode = passed ? 0 : 1;
}

try {
  new Command('npm run check --')
    .description('Checks the format, the types, the lint and the tests that a change affects.')
    .argument('[paths...]', 'take these files or folders as the change')
    .option('--base <commit>', 'compare with this commit or branch (default: main, and on main its upstream)')
    .option('--dry-run', 'only say what would run')
    .action(check)
    .parse();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 2;
}
