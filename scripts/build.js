// Installs, generates and compiles, skipping each step whose inputs and results are as it left them.
// It runs before anything is installed, so it uses Node's own modules only.
// Usage: node scripts/build.js [--installed | --install-only] [PROJECT_FOLDER]
// With --installed it leaves node_modules as it finds it, as the Dockerfile needs.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

// The install below runs the `prepare` script, which is this one.
if (process.env.DAVIT_BUILDING) process.exit(0);

const { values: flags, positionals: named } = parseArgs({
  options: { installed: { type: 'boolean' }, 'install-only': { type: 'boolean' } },
  allowPositionals: true,
});
const root = fileURLToPath(new URL('..', import.meta.url));
const stamps = join(root, 'node_modules', '.cache', 'davit');
process.chdir(root);

const env = {
  ...process.env,
  PATH: join(root, 'node_modules', '.bin') + delimiter + process.env.PATH,
  // Generating the client needs no schema engine, and naming one keeps Prisma from downloading it.
  PRISMA_SCHEMA_ENGINE_BINARY: '/usr/bin/false',
  CHECKPOINT_DISABLE: '1',
  DAVIT_BUILDING: '1',
  // A global install from git passes these on, and they would redirect the nested install.
  npm_config_global: 'false',
  npm_config_prefix: root,
};

function filesUnder(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

function fingerprint(files) {
  const hash = createHash('sha1');
  for (const file of files.filter(existsSync)) hash.update(file).update(readFileSync(file));
  return hash.digest('hex');
}

function run(title, [program, ...args]) {
  // Progress goes to stderr: stdout belongs to the command that runs next.
  console.error(`${title}...`);
  const { status, error } = spawnSync(program, args, { env, stdio: ['ignore', 2, 2] });
  if (status === 0) return;
  console.error(`Failed: ${[program, ...args].join(' ')}${error ? ` (${error.message})` : ''}`);
  process.exit(status ?? 1);
}

/** The results count as well as the inputs, because Nx's cache and a failed run also write them. */
function step({ name, inputs, results, perform }) {
  const stamp = join(stamps, name);
  const given = fingerprint(inputs);
  const state = () => given + fingerprint(results());
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === state()) return;
  perform();
  mkdirSync(stamps, { recursive: true });
  writeFileSync(`${stamp}.${process.pid}`, state());
  renameSync(`${stamp}.${process.pid}`, stamp);
}

/** The compiler leaves the output of a source that was moved or deleted, and it would be packed. */
function removeOrphans(project) {
  const dist = join(project, 'dist');
  const orphans = filesUnder(dist).filter((file) => {
    const source = relative(dist, file).replace(/\.(js|js\.map|d\.ts)$/, '.ts');
    return source.endsWith('.ts') && !existsSync(join(project, 'src', source));
  });
  for (const file of orphans) rmSync(file);
}

const all = JSON.parse(readFileSync('tsconfig.json', 'utf8')).references.map(({ path }) => path);
const projects = named.length > 0 ? named : all;

if (!flags.installed)
  step({
    name: 'install',
    inputs: ['package-lock.json'],
    results: () => ['node_modules/.bin/tsc'],
    perform: () =>
      run('Installing dependencies', [
        ...['npm', 'install', '--no-save', '--include=dev'],
        ...['--prefer-offline', '--loglevel=error'],
      ]),
  });
if (flags['install-only']) process.exit(0);

if (projects.includes('libs/contracts'))
  step({
    name: 'proto',
    inputs: ['package-lock.json', 'buf.yaml', 'buf.gen.yaml', ...filesUnder('proto')],
    results: () => filesUnder('libs/contracts/src/generated'),
    perform: () => run('Generating the contracts', ['buf', 'generate']),
  });
if (projects.includes('libs/database'))
  step({
    name: 'prisma',
    inputs: ['package-lock.json', ...filesUnder('libs/database/prisma')],
    results: () => filesUnder('libs/database/src/generated'),
    perform: () =>
      run('Generating the database client', [
        ...['prisma', 'generate', '--no-hints'],
        ...['--schema', 'libs/database/prisma'],
      ]),
  });

function compile() {
  run('Compiling', ['tsc', '--build', ...named]);
  projects.forEach(removeOrphans);
}

// Nx names one project, and knows by itself when that is needless.
if (named.length > 0) compile();
else
  step({
    name: 'compile',
    inputs: [
      'package-lock.json',
      'tsconfig.base.json',
      ...all.flatMap((path) => [join(path, 'tsconfig.json'), ...filesUnder(join(path, 'src'))]),
    ].filter((file) => !/\.(spec|fixture)\.ts$/.test(file)),
    results: () => all.map((path) => join(path, 'dist', '.tsbuildinfo')),
    perform: compile,
  });
