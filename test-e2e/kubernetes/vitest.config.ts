import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;

export default defineConfig({
  test: {
    root: import.meta.dirname,
    include: [process.env.UPGRADE_FROM ? 'upgrade.spec.ts' : 'install.spec.ts'],
    reporters: 'verbose',
    // Each test goes on from where the last one left the release.
    bail: 1,
    testTimeout: 10 * MINUTE,
    hookTimeout: 30 * MINUTE,
    expect: { poll: { timeout: 3 * MINUTE, interval: 500 } },
    server: { deps: { external: [/\/(libs|services|test-e2e)\/([^/]+\/)?dist\//] } },
  },
});
