// Installs, generates and compiles, skipping each step whose inputs are unchanged.
// It runs before anything is installed, so it uses Node's own modules only.
// With --installed it leaves node_modules as it finds it, as the Dockerfile needs.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

// The install below runs the `prepare` script, which is this one.
if (process.env.DAVIT_BUILDING) process.exit(0);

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
  for (const file of files) hash.update(file).update(readFileSync(file));
  return hash.digest('hex');
}

function step({ name, title, inputs, outputs, command: [program, ...args] }) {
  const stamp = join(stamps, name);
  const wanted = fingerprint(inputs);
  if (outputs.every(existsSync) && existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;

  // Progress goes to stderr: stdout belongs to the command that runs next.
  console.error(`${title}...`);
  const { status, error } = spawnSync(program, args, { env, stdio: ['ignore', 2, 2] });
  if (status !== 0) {
    console.error(`Failed: ${[program, ...args].join(' ')}${error ? ` (${error.message})` : ''}`);
    process.exit(status ?? 1);
  }
  mkdirSync(stamps, { recursive: true });
  writeFileSync(stamp, wanted);
}

const projects = JSON.parse(readFileSync('tsconfig.json', 'utf8')).references.map(({ path }) => path);

if (!process.argv.includes('--installed'))
  step({
    name: 'install',
    title: 'Installing dependencies',
    inputs: ['package-lock.json'],
    outputs: ['node_modules/.bin/tsc'],
    command: ['npm', 'install', '--no-save', '--include=dev', '--prefer-offline', '--loglevel=error'],
  });
step({
  name: 'proto',
  title: 'Generating the contracts',
  inputs: ['buf.gen.yaml', ...filesUnder('proto')],
  outputs: ['libs/contracts/src/generated'],
  command: ['buf', 'generate'],
});
step({
  name: 'prisma',
  title: 'Generating the database client',
  inputs: filesUnder('libs/database/prisma'),
  outputs: ['libs/database/src/generated'],
  command: ['prisma', 'generate', '--no-hints', '--schema', 'libs/database/prisma'],
});
step({
  name: 'compile',
  title: 'Compiling',
  inputs: [
    'package-lock.json',
    'tsconfig.base.json',
    ...projects.flatMap((path) => filesUnder(join(path, 'src'))),
  ],
  outputs: projects.map((path) => join(path, 'dist')),
  command: ['tsc', '--build'],
});
