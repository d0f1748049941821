import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { needs, Sandbox } from '@davit/test-servers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import {
  type Build,
  BUILD_TIMEOUT_MS,
  buildReleased,
  DavClient,
  needsCommit,
  RELEASED_COMMITS,
  render,
  TODAY,
} from '../../../src/index.js';
import { api } from '../../api/api.fixture.js';
import { ocs } from '../../ocs/ocs.fixture.js';
import { command, serve } from './builds.fixture.js';
import { exportFacts, settingsOf } from './packages.fixture.js';
import { answerFacts, openApiFacts, schemaFacts } from './schemas.fixture.js';

// A fact is one sentence about what a build offers. Both builds are asked in the same way.

/** Every released fact still holds. `examples` must be among them, which shows that the asking works. */
function expectKept(released: Iterable<string>, today: Iterable<string>, ...examples: string[]) {
  const [wanted, found] = [new Set(released), new Set(today)];
  expect(examples.length).toBeGreaterThan(0);
  expect(examples.filter((fact) => !wanted.has(fact))).toEqual([]);
  expect([...wanted].filter((fact) => !found.has(fact))).toEqual([]);
}

/** The variables that load a probe of `test-e2e/src/released` into a build, and a way to read what it found. */
function probe(sandbox: Sandbox, name: string) {
  const [script, file] = [join(TODAY.root, `test-e2e/dist/released/${name}.js`), sandbox.path(randomUUID())];
  return {
    env: { NODE_OPTIONS: `--import=${pathToFileURL(script).href}`, E2E_FACTS: file },
    facts: () => readFileSync(file, 'utf8').trimEnd().split('\n'),
  };
}

/** `words` are tried on each flag and argument that has no list of choices. */
async function commandFacts(sandbox: Sandbox, build: Build, words?: string[]) {
  const { env: probing, facts } = probe(sandbox, 'command-probe');
  const env = { ...probing, E2E_WORDS: words?.join(' ') };
  await command(build, env);
  const apart = facts().flatMap((fact) => /^davit (\S+) is loaded apart$/.exec(fact)?.[1] ?? []);
  for (const name of apart) await command(build, env, name);
  return facts().map((fact) => fact.replace(/is loaded apart$/, 'is a command'));
}

async function serverFacts(sandbox: Sandbox, build: Build) {
  const [{ env, facts }, password] = [probe(sandbox, 'server-probe'), randomUUID()];
  const settings = { DAVIT_DATA_DIR: sandbox.path(randomUUID()), DAVIT_ADMIN_PASSWORD: password };
  const server = await serve(sandbox, build, { ...env, ...settings });
  try {
    const http = new DavClient(server.url, { id: 'admin', password });
    const ofKind = (kind: string) =>
      facts().flatMap((line) => (line.startsWith(`${kind} `) ? line.slice(kind.length + 1) : []));
    return {
      operations: [...openApiFacts((await api(http, 'GET', '/openapi.json')).json)],
      discovery: [
        ...answerFacts('status', (await api(http, 'GET', { href: '/status.php' })).json),
        ...answerFacts('ocs', (await ocs(http, 'GET', 'cloud/capabilities')).data),
        ...answerFacts('api', (await api(http, 'GET', '')).json),
      ],
      modules: ofKind('module'),
      routes: ofKind('route'),
      metrics: ofKind('metric'),
    };
  } finally {
    await server.kill('SIGTERM');
  }
}

const chartFile = ({ root }: Build, ...path: string[]) => join(root, 'charts/davit', ...path);

for (const commit of RELEASED_COMMITS)
  describe.runIf(needsCommit(commit))(`what ${commit} offers`, () => {
    let sandbox: Sandbox;
    let released: Build;

    beforeAll(async () => {
      sandbox = new Sandbox('surface');
      released = await buildReleased(commit);
    }, BUILD_TIMEOUT_MS);
    afterAll(() => sandbox.close('SIGTERM'));

    describe('as a server', () => {
      let before: Awaited<ReturnType<typeof serverFacts>>;
      let now: typeof before;

      beforeAll(async () => {
        [before, now] = await Promise.all([serverFacts(sandbox, released), serverFacts(sandbox, TODAY)]);
      });

      it("is asked of its own code, and of none of today's", () => {
        const isForeign = (path: string) =>
          ![released.root, join(TODAY.root, 'node_modules')].some((folder) => path.startsWith(`${folder}/`));
        expect(before.modules.filter(isForeign)).toEqual([]);
        for (const path of ['services/gateway', 'services/metadata', 'services/mounts', 'libs/contracts']) {
          expect(before.modules).toContain(join(released.root, path, 'dist/index.js'));
          expect(now.modules.filter(isForeign)).toContain(join(TODAY.root, path, 'dist/index.js'));
        }
      });

      it('still has every route and method', () => {
        expectKept(before.routes, now.routes, 'GET /status.php', 'PROPFIND /remote.php/webdav/*');
      });

      it('still has every operation of the API, with its parameters and fields', () => {
        expectKept(
          before.operations,
          now.operations,
          'POST /users body.password is known',
          'GET /users/{} answer.id is always there',
          'GET /files query path is known',
        );
      });

      it('still announces every capability and HAL link', () => {
        expectKept(
          before.discovery,
          now.discovery,
          'status.installed is a boolean',
          'ocs.capabilities.checksums.supportedTypes holds "SHA1"',
          'api._links.users.href leads to /api/v1/users',
        );
      });

      it('still has every metric', () => {
        expectKept(before.metrics, now.metrics, 'davit_http_requests is a counter');
      });
    });

    it('still has every command, flag and argument', async () => {
      const before = await commandFacts(sandbox, released);
      const choices = new Set(before.flatMap((fact) => /takes "(.+)"/.exec(fact)?.[1] ?? []));
      expectKept(
        before,
        await commandFacts(sandbox, TODAY, [...choices]),
        'davit user add --quota takes a value',
        'davit serve takes "gateway" as argument 1',
        'davit sync -u means --user',
        'davit sync --logdebug needs no value',
      );
    });

    it('still has every setting, with its default, its choices and its _FILE form', async () => {
      const [before, now] = [await settingsOf(released), await settingsOf(TODAY)];
      expectKept(before.names, now.names, 'DAVIT_PORT');
      expectKept(before.defaults, now.defaults, 'by default, port is 8080');

      const ways = before.names.flatMap((name) => {
        const own = before.waysToSet(name, sandbox.path(name));
        // Otherwise a setting that is ignored today would pass.
        expect(own.flatMap(before.effectsOf).length, `a sample that changes ${name}`).toBeGreaterThan(
          own.length,
        );
        return own;
      });
      expectKept(
        ways.flatMap(before.effectsOf),
        ways.flatMap(now.effectsOf),
        'DAVIT_PORT=17: port is 17',
        'DAVIT_LOG_LEVEL=warn: logLevel is "warn"',
        'DAVIT_TRASH_RETENTION=off: trashRetention is 0',
        `DAVIT_ADMIN_PASSWORD_FILE=${sandbox.path('DAVIT_ADMIN_PASSWORD')}: adminPassword is "17"`,
      );
    });

    it('still has every value of the chart', () => {
      const valuesOf = (build: Build) =>
        schemaFacts(
          'values',
          JSON.parse(readFileSync(chartFile(build, 'values.schema.json'), 'utf8')),
          'sent',
        );
      expectKept(
        valuesOf(released),
        valuesOf(TODAY),
        'values.image.pullPolicy may be "Always"',
        'values.services.gateway.replicas is known',
        'a key of values.settings may be "DAVIT_LOG_LEVEL"',
      );
    });

    it.runIf(needs('helm'))(
      "is rendered by today's chart from its values and from each example",
      async () => {
        const examples = readdirSync(chartFile(released, 'examples')).map((name) => join('examples', name));
        expect(examples).not.toEqual([]);
        const defaults = ['--values', chartFile(released, 'values.yaml')];
        expect(await render({}, ...defaults)).toContainEqual(expect.objectContaining({ kind: 'Deployment' }));
        for (const name of examples) {
          const manifests = await render({}, ...defaults, '--values', chartFile(released, name));
          expect(manifests, name).toContainEqual(expect.objectContaining({ kind: 'Deployment' }));
        }
      },
    );

    it('is still exported by each package', async () => {
      expectKept(
        await exportFacts(released),
        await exportFacts(TODAY),
        '@davit/errors exports the function DavitError',
        '@davit/gateway exports the function startGateway',
      );
    });
  });
