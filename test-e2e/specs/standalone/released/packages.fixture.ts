import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { type Build, type Environment, manifestIn, workspacesIn } from '../../../src/index.js';

const importFrom = (build: Build, name: string) =>
  import(pathToFileURL(createRequire(build.main).resolve(name)).href);

/** What each entry point of the shipped packages exports. The command's own would run when it is imported. */
export async function exportFacts(build: Build) {
  const shipped = manifestIn(build.root).dependencies;
  const facts: string[] = [];
  for (const { name, exports } of workspacesIn(build.root).map(manifestIn)) {
    if (!(name in shipped) || name === '@davit/cli') continue;
    const paths = Object.keys(typeof exports === 'object' ? exports! : {}).filter((key) =>
      key.startsWith('./'),
    );
    for (const entry of [name, ...paths.map((path) => name + path.slice(1))])
      for (const [exported, value] of Object.entries(await importFrom(build, entry)))
        facts.push(`${entry} exports the ${typeof value} ${exported}`);
  }
  return facts;
}

/** Each setting takes one of these. If a release adds one that takes none, a test says so. */
const SAMPLES = [
  '17',
  '17d',
  '10.0.0.0/8',
  'https://example.org',
  'postgres://example.org/davit',
  'nats://example.org',
  'redis://example.org',
  'file:///srv/blobs',
  Buffer.alloc(32, 'key').toString('base64'),
];

/** A build's settings. No server is started with them. */
export async function settingsOf(build: Build) {
  const config: { VARIABLE_NAMES: string[]; loadSettings(env: Environment): object } = await importFrom(
    build,
    '@davit/config',
  );

  /** The values as text, or else the refusal. */
  function load(env: Environment): string[] | string {
    try {
      return Object.entries(config.loadSettings(env)).map(
        ([key, value]) => `${key} is ${JSON.stringify(value)}`,
      );
    } catch (error) {
      return String(error);
    }
  }
  const defaults = load({});
  if (typeof defaults === 'string') throw new Error(defaults);

  /** Adds the settings that must come with these, as the refusal names them. */
  function completed(env: Environment): Environment | undefined {
    const refusal = load(env);
    if (typeof refusal !== 'string') return env;
    const needed = refusal.match(/DAVIT_\w+/g)?.find((name) => !(name in env));
    if (!needed || Object.keys(env).some((name) => refusal.includes(`${name} must`))) return undefined;
    for (const sample of SAMPLES) {
      const whole = completed({ ...env, [needed]: sample });
      if (whole) return whole;
    }
    return undefined;
  }

  return {
    names: config.VARIABLE_NAMES,
    defaults: defaults.map((value) => `by default, ${value}`),

    /** Ways to set the variable that this build takes: a sample, each word that it offers, and a file. */
    waysToSet(name: string, file: string): Environment[] {
      const offered = /(?:one of:|, or) (.+)/.exec(String(load({ [name]: '?' })))?.[1]?.split(', ') ?? [];
      const take = (value: string) => completed({ [name]: value }) ?? [];
      const [sample] = SAMPLES.flatMap(take);
      if (!sample) return offered.flatMap(take);
      writeFileSync(file, `${sample[name]}\n`);
      const fromFile = { [`${name}_FILE`]: file, ...sample, [name]: undefined };
      return [
        sample,
        ...offered.flatMap(take),
        ...(String(load(fromFile)) === String(load(sample)) ? [fromFile] : []),
      ];
    },

    /** What differs from the defaults with these variables, of which the first is the subject. */
    effectsOf(env: Environment): string[] {
      const [values, [subject]] = [load(env), Object.entries(env)];
      if (typeof values === 'string') return [];
      const effects = values.filter((value) => !defaults.includes(value));
      return ['is taken', ...effects].map((effect) => `${subject?.join('=')}: ${effect}`);
    },
  };
}
