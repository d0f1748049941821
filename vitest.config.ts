import { missingPackages } from '@davit/test-servers';
import { CLUSTER_TOOLS } from '@davit/test-e2e';
import { defineConfig } from 'vitest/config';

const endToEnd = {
  include: ['test-e2e/specs/**/*.spec.ts'],
  exclude: ['test-e2e/specs/standalone/**'],
  globalSetup: 'test-e2e/specs/global-setup.fixture.ts',
};
const cluster =
  missingPackages(...CLUSTER_TOOLS).length === 0
    ? // These are about the client alone.
      { ...endToEnd, exclude: [...endToEnd.exclude, 'test-e2e/specs/sync/{command,engine,safety}.spec.ts'] }
    : { include: ['test-e2e/specs/cluster-missing.fixture.ts'] };

export default defineConfig({
  oxc: { decorator: { legacy: true, emitDecoratorMetadata: true } },
  test: {
    testTimeout: 60_000,
    hookTimeout: 120_000,
    teardownTimeout: 60_000,
    maxWorkers: 2,
    // Workspace packages run as built, so that a test and the code under it share one copy of each.
    server: { deps: { external: [/\/(libs|services|test-e2e)\/([^/]+\/)?dist\//] } },
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: ['{libs,services}/*/src/**/*.spec.ts', '{test-e2e/src,scripts}/**/*.spec.ts'],
        },
      },
      { extends: true, test: { name: 'embedded', ...endToEnd } },
      { extends: true, test: { name: 'cluster', ...cluster } },
      { extends: true, test: { name: 'standalone', include: ['test-e2e/specs/standalone/**/*.spec.ts'] } },
    ],
  },
});
