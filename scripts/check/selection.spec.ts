import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { needs } from '@davit/test-servers';
import { describe, expect, it } from 'vitest';
import { git } from '../git.ts';
import { readProjects, ROOT } from '../projects.ts';
import { FEATURES } from './features.ts';
import { featuresOf, needsFeature, select, SPECS } from './selection.ts';

const projects = readProjects();
const selected = (...files: string[]) => select(files, projects, FEATURES);
const spec = (name: string) => `${SPECS}${name}.spec.ts`;
const allSpecs = projects
  .flatMap(({ sources }) => sources)
  .filter((file) => /^test-e2e\/specs\/.*\.spec\.ts$/.test(file));
const embedded = allSpecs.filter((file) => !file.includes('/standalone/')).sort();

describe.runIf(needs('git'))('the table in scripts/check/features.ts', () => {
  const files = () =>
    git(ROOT, 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
      .split('\0')
      .filter((file) => file !== '' && existsSync(join(ROOT, file)));

  it("has an entry for every file, and one of its own for each folder of a layer's features", () => {
    expect(files().filter((file) => needsFeature(file) && featuresOf(file, FEATURES).length === 0)).toEqual(
      [],
    );
  });

  it('names no source that is gone', () => {
    const all = files();
    const sources = FEATURES.flatMap((feature) => feature.sources);
    expect(sources.filter((source) => !all.some((file) => file.startsWith(source)))).toEqual([]);
  });

  it('names no spec that is gone', () => {
    const starts = FEATURES.flatMap(({ specs, onCluster = [] }) => [...specs, ...onCluster]);
    expect(starts.filter((start) => !allSpecs.some((file) => file.startsWith(SPECS + start)))).toEqual([]);
  });
});

describe('a change', () => {
  it("to one feature selects its project and that feature's specs", () => {
    const { lint, unit, endToEnd } = selected('services/gateway/src/features/search/filters.ts');
    expect(lint).toEqual(['@davit/gateway']);
    expect(unit).toContain('@davit/gateway');
    expect(unit).not.toContain('@davit/metadata');
    expect(endToEnd).toEqual([spec('sharing/search')]);
  });

  it('to a lib selects the unit tests of all that use it, also through another', () => {
    expect(selected('libs/cipher/src/index.ts').unit).toEqual(
      expect.arrayContaining(['@davit/cipher', '@davit/encryption', '@davit/cli']),
    );
    expect(selected('libs/cipher/src/index.ts').unit).not.toContain('@davit/paths');
  });

  it('to a spec selects only that, and to a fixture the specs that import it', () => {
    expect(selected(spec('standalone/tls'))).toMatchObject({ unit: [], endToEnd: [spec('standalone/tls')] });
    expect(selected('libs/paths/src/paths.spec.ts')).toMatchObject({ unit: ['@davit/paths'], endToEnd: [] });
    const { endToEnd } = selected(`${SPECS}sign-in/oidc.fixture.ts`);
    expect(endToEnd).toContain(spec('sign-in/oidc'));
    expect(endToEnd).not.toContain(spec('dav/files'));
  });

  it.each([
    'libs/database/migrations/9999_next.sql',
    'libs/database/prisma/metadata.prisma',
    'services/metadata/src/tree/rows.ts',
    'services/accounts/src/sign-in/sign-in.sql.ts',
  ])('to %s selects the check of SQL statements', (file) => {
    expect(selected(file).unit).toContain('@davit/test-e2e');
  });

  it('to a contract, the chart or a page selects what is built from it or reads it', () => {
    expect(selected('proto/davit/metadata/v1/search.proto')).toMatchObject({
      lint: ['davit'],
      unit: expect.arrayContaining(['@davit/bus', '@davit/metadata']),
      endToEnd: [spec('sharing/search')],
    });
    expect(selected('charts/davit/values.yaml')).toMatchObject({
      unit: ['@davit/chart'],
      endToEnd: expect.arrayContaining([spec('standalone/chart/render')]),
      onCluster: [spec('dav/files')],
    });
    expect(selected('docs/settings.md').unit).toContain('@davit/config');
    expect(selected('docs/runbook.md').endToEnd).toContain(spec('standalone/chart/alerts'));
  });

  it.each(['services/gateway/src/features/new/new.ts', 'services/new/src/index.ts', 'new/file'])(
    'to %s, which the table does not know, selects every embedded spec',
    (file) => expect(selected(file)).toMatchObject({ unmapped: [file], endToEnd: embedded }),
  );

  it('selects every embedded spec when its row names a spec that is gone', () => {
    const table = [{ sources: ['libs/paths/'], specs: ['gone'] }];
    expect(select(['libs/paths/src/index.ts'], projects, table).endToEnd).toEqual(embedded);
  });
});
