import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { type FileHandle, mkdir, readdir, rename, rm, symlink } from 'node:fs/promises';
import { delimiter, dirname, join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { RELEASE } from '@davit/config';
import { tryLock } from '@davit/files';
import { Sandbox } from '@davit/test-servers';
import { satisfies } from 'semver';
import { extractCommit } from './history.js';
import { isPackage, type Manifest, manifestIn, parseManifest, workspacesIn } from './manifest.js';

/** A built checkout of Davit. */
export interface Build {
  readonly root: string;
  /** Its `davit` command. */
  readonly main: string;
}

export const TODAY = buildAt(RELEASE.root);

/** For a hook that calls `buildReleased`. The first call may have to install and compile. */
export const BUILD_TIMEOUT_MS = 900_000;

const INSTALLED = join(RELEASE.root, 'node_modules');
/** Below `node_modules`, so that a release finds there every package that it does not have itself. */
const CACHE = join(INSTALLED, '.cache/davit-released');
const BUILD_TOOLS = ['@bufbuild/buf', '@bufbuild/protoc-gen-es', 'prisma', 'typescript'];

/** A commit as it was released. It is built at the first call, and kept for later ones and for other processes. */
export async function buildReleased(commit: string): Promise<Build> {
  const sandbox = new Sandbox('released');
  try {
    const git = (...args: string[]): Promise<string> => sandbox.run(['git', '-C', RELEASE.root, ...args]);
    const id = (await git('rev-parse', `${commit}^{commit}`)).slice(0, 12);
    const reused = reusableFor(parseManifest(await git('show', `${id}:package.json`)));
    // Generated code fits only the versions that made it.
    const variant = reused ? createHash('sha1').update(reused.join()).digest('hex').slice(0, 8) : 'alone';
    const root = join(CACHE, id, variant);
    await makeOnce(root, async (draft) => {
      // TypeScript cannot name the packages of a `node_modules` that lies inside another.
      const folder = reused ? draft : sandbox.path('source');
      await extractCommit(sandbox, id, folder);
      await compile(sandbox, folder, reused !== undefined);
      if (folder !== draft) await sandbox.run(['mv', folder, draft], { timeoutMs: BUILD_TIMEOUT_MS });
    });
    return buildAt(root);
  } finally {
    await sandbox.close();
  }
}

function buildAt(root: string): Build {
  return { root, main: join(root, 'bin/davit.js') };
}

/**
 * The installed versions of what a release needs, if all are compatible with its own. It is all or none,
 * because a package from each side would load two copies of what both depend on.
 */
function reusableFor({ dependencies, devDependencies }: Manifest): string[] | undefined {
  const needed = [
    ...Object.entries(dependencies).filter(([name]) => !name.startsWith('@davit/')),
    ...Object.entries(devDependencies).filter(([name]) => BUILD_TOOLS.includes(name)),
  ];
  const found = needed.flatMap(([name, released]) => {
    const installed = isPackage(join(INSTALLED, name)) && manifestIn(join(INSTALLED, name)).version;
    return installed && satisfies(installed, `^${released}`) ? `${name}@${installed}` : [];
  });
  return found.length === needed.length ? found : undefined;
}

async function compile(sandbox: Sandbox, root: string, reusesInstalled: boolean): Promise<void> {
  const tools = join(reusesInstalled ? INSTALLED : join(root, 'node_modules'), '.bin');
  const env = {
    ...process.env,
    PATH: [tools, process.env.PATH].join(delimiter),
    // These three are explained in scripts/build.js.
    PRISMA_SCHEMA_ENGINE_BINARY: '/usr/bin/false',
    CHECKPOINT_DISABLE: '1',
    DAVIT_BUILDING: '1',
  };
  const run = (...argv: [string, ...string[]]): Promise<string> =>
    sandbox.run(argv, { cwd: root, env, timeoutMs: BUILD_TIMEOUT_MS });

  if (reusesInstalled) await linkWorkspaces(root);
  else await run('npm', 'ci', '--prefix', root, '--include=dev', '--prefer-offline', '--loglevel=error');
  await run(join(tools, 'buf'), 'generate');
  await run(join(tools, 'prisma'), 'generate', '--no-hints', '--schema', 'libs/database/prisma');
  // Its types were checked when it was released, against the type packages of that time.
  await run(join(tools, 'tsc'), '--build', '--noCheck', 'services/cli');
}

/** Without these symbolic links, the release would import today's packages. */
async function linkWorkspaces(root: string): Promise<void> {
  for (const folder of workspacesIn(root)) {
    const link = join(root, 'node_modules', manifestIn(folder).name);
    await mkdir(dirname(link), { recursive: true });
    await symlink(relative(dirname(link), folder), link);
  }
}

/**
 * Has `fill` make the folder, unless it exists or another process is making it. The folder appears whole or
 * not at all. It replaces everything else in its parent: earlier variants, and what a killed process left.
 */
export async function makeOnce(folder: string, fill: (draft: string) => Promise<void>): Promise<void> {
  if (existsSync(folder)) return;
  const parent = dirname(folder);
  await mkdir(parent, { recursive: true });
  let lock: FileHandle | undefined;
  while (!(lock = await tryLock(`${parent}.lock`))) await sleep(500);
  try {
    if (existsSync(folder)) return;
    for (const name of await readdir(parent)) await rm(join(parent, name), { recursive: true });
    await fill(`${folder}.draft`);
    await rename(`${folder}.draft`, folder);
  } finally {
    await lock.close();
  }
}
