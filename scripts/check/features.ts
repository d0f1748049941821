// Which end-to-end specs `npm run check` runs when a file changes. A spec beside this file holds the table
// against the repository, so a new feature's folder must be entered here.

export interface Feature {
  /** Beginnings of paths. Only the longest one that matches a file counts, in every row that has it. */
  readonly sources: readonly string[];
  /** Beginnings of paths in test-e2e/specs. Together they should take less than two minutes. */
  readonly specs: readonly string[];
  /** The same, for those that must run against separate services. */
  readonly onCluster?: readonly string[];
}

const under =
  (folder: string) =>
  (...paths: string[]): string[] =>
    paths.map((path) => folder + path);
const gateway = under('services/gateway/src/');
const metadata = under('services/metadata/src/');
const accounts = under('services/accounts/src/');
const cli = under('services/cli/src/');
const updater = under('services/updater/src/');
const libs = under('libs/');
const proto = under('proto/davit/');
const harness = under('test-e2e/src/');

/** A quick pass through all three protocols, for what lies beneath every feature. */
const CORE = [
  'dav/files',
  'dav/conditions',
  'dav/bad-input',
  'api/files',
  'ocs/',
  'uploads/',
  'sharing/history',
];

export const FEATURES: readonly Feature[] = [
  {
    sources: [
      ...gateway('', 'base/content/', 'base/ids/', 'base/instance/', 'base/messages/', 'base/parts/'),
      ...gateway('http/exchange/', 'http/server/', 'http/transfers/'),
      ...metadata('', 'instance/', 'features/cleanup/'),
      ...libs(
        'api/',
        'blob-store/',
        'bus/',
        'cache/',
        'config/',
        'content/',
        'contracts/',
        'database/',
        'errors/',
      ),
      ...libs('files/', 'jobs/', 'local-postgres/', 'paths/', 'telemetry/', 'test-servers/'),
      ...proto('', 'bus/'),
      ...harness(''),
      ...['test-e2e/', 'bin/', 'buf', 'package', 'tsconfig', 'vitest.config.ts', 'scripts/build.js'],
    ],
    specs: CORE,
  },
  {
    sources: [
      ...metadata('checks/', 'edits/', 'tree/', 'views/', 'writing/', 'features/files/', 'features/reading/'),
    ],
    specs: [...CORE, 'model/', 'mounts/files'],
  },
  {
    sources: [...gateway('features/files/', 'protocols/webdav/'), ...libs('webdav/')],
    specs: ['dav/', 'clients/litmus', 'clients/cadaver', 'api/files', 'sharing/permissions'],
  },
  {
    sources: metadata('features/locks/'),
    specs: ['dav/conditions', 'dav/os-clients', 'clients/litmus', 'sharing/shares'],
  },
  {
    sources: [...gateway('protocols/api/'), ...libs('api/')],
    specs: ['api/', 'sharing/share-routes', 'sharing/search', 'cli/admin'],
  },
  {
    sources: gateway('protocols/ocs/', 'protocols/status/'),
    specs: ['ocs/', 'sharing/share-routes', 'api/access'],
  },
  {
    sources: [
      ...gateway('features/uploads/', 'protocols/webdav/uploads/'),
      ...metadata('features/uploads/'),
      ...proto('metadata/v1/uploads'),
    ],
    specs: ['uploads/', 'clients/chunking', 'dav/settings', 'mounts/files'],
  },
  {
    sources: [
      ...gateway('features/history/', 'protocols/webdav/history/', 'protocols/api/history'),
      ...metadata('features/history/'),
      ...proto('metadata/v1/history'),
    ],
    specs: ['sharing/history', 'model/sharing', 'api/access'],
  },
  {
    sources: [
      ...gateway('features/search/', 'protocols/webdav/search/'),
      ...metadata('features/search/'),
      ...proto('metadata/v1/search'),
    ],
    specs: ['sharing/search'],
  },
  {
    sources: [
      ...gateway('features/shares/', 'protocols/ocs/shares'),
      ...metadata('features/shares/'),
      ...proto('metadata/v1/shares'),
    ],
    specs: ['sharing/share', 'sharing/permissions', 'sharing/links'],
  },
  { sources: metadata('views/'), specs: ['sharing/shares'] },
  {
    sources: gateway(
      'features/public-links/',
      'features/archives/',
      'protocols/pages/public-links/',
      'protocols/webdav/public',
      'http/transfers/',
    ),
    specs: ['sharing/links', 'sharing/permissions'],
  },
  {
    sources: [
      'services/previews/',
      ...gateway('features/previews/', 'protocols/thumbnails/'),
      ...metadata('features/previews/'),
      ...proto('previews/', 'metadata/v1/previews'),
    ],
    specs: ['sharing/previews'],
  },
  {
    sources: [...gateway('features/changes/', 'protocols/push/'), ...proto('events/')],
    specs: ['sign-in/push', 'api/files', 'sync/watch'],
  },
  {
    sources: [
      ...accounts('', 'directory/', 'groups/', 'users/'),
      ...gateway('features/people/', 'features/provisioning/'),
      ...proto('accounts/'),
    ],
    specs: ['ocs/', 'api/accounts', 'api/access', 'cli/admin', 'sharing/share-routes'],
  },
  {
    sources: [
      ...accounts('oidc/', 'passwords/', 'sign-in/', 'tokens/'),
      ...gateway('base/identity/', 'features/app-passwords/', 'features/sign-in/', 'http/access/'),
      ...proto('accounts/v1/sign_in'),
    ],
    specs: ['sign-in/', 'api/accounts', 'api/access'],
  },
  {
    sources: [...gateway('protocols/pages/'), 'services/gateway/assets/'],
    specs: ['sign-in/pages', 'sign-in/oidc', 'sharing/links'],
  },
  {
    sources: [
      'services/mounts/',
      ...gateway('features/mounts/', 'protocols/api/mounts'),
      ...metadata('features/external/'),
      ...cli('mounts/'),
      ...proto('mounts/', 'metadata/v1/external'),
    ],
    specs: ['mounts/'],
  },
  { sources: libs('drivers/'), specs: ['mounts/backends', 'mounts/files', 'mounts/owncloud-driver'] },
  {
    sources: [
      'services/scanner/',
      ...gateway('features/scans/', 'protocols/api/scans'),
      ...metadata('features/scans/'),
      ...proto('scanner/', 'metadata/v1/scans'),
    ],
    specs: ['mounts/scans', 'mounts/files'],
  },
  {
    sources: [
      'services/encryption/',
      ...gateway('features/encryption/', 'protocols/api/encryption'),
      ...libs('cipher/'),
      ...proto('encryption/'),
    ],
    specs: ['encryption/', 'standalone/encryption'],
  },
  {
    sources: [
      'examples/',
      ...libs('plugins/'),
      ...gateway('features/blob-move/', 'protocols/api/blob-move'),
      ...metadata('features/blobs/'),
      ...proto('metadata/v1/blobs'),
    ],
    specs: ['standalone/plugins'],
  },
  { sources: [...libs('sync/'), ...cli('sync/')], specs: ['sync/'] },
  { sources: gateway('features/health/'), specs: ['cli/admin', 'api/access'] },
  { sources: libs('config/', 'files/'), specs: ['standalone/file-refusals'] },
  { sources: libs('telemetry/'), specs: ['standalone/docs/metrics'] },
  { sources: cli(''), specs: ['cli/', 'standalone/operator'] },
  { sources: [...cli('serve/'), ...libs('local-postgres/')], specs: ['standalone/start-up', 'dav/files'] },
  { sources: cli('cluster/'), specs: ['standalone/chart/'], onCluster: ['dav/files'] },
  {
    sources: [
      ...updater(''),
      ...cli('updater/'),
      ...gateway('features/updater/', 'protocols/api/updater'),
      ...proto('updater/'),
    ],
    specs: ['standalone/updater/maintenance', 'standalone/updater/fsck', 'standalone/updater/backup'],
  },
  { sources: updater('fsck/'), specs: ['standalone/updater/fsck'] },
  {
    sources: [...updater('migrations/'), ...libs('database/migrations/')],
    specs: ['standalone/updater/upgrade', 'dav/files'],
  },
  { sources: metadata('instance/'), specs: ['standalone/updater/lost-commits'] },
  { sources: [...libs('releases/'), 'scripts/release.js'], specs: ['standalone/updater/update'] },
  { sources: libs('bus/src/nats/'), specs: [], onCluster: ['dav/files', 'api/files'] },
  {
    sources: ['charts/', ...libs('chart/'), ...harness('chart/')],
    specs: ['standalone/chart/'],
    onCluster: ['dav/files'],
  },
  { sources: ['docker/', '.dockerignore'], specs: ['standalone/chart/render'] },
  { sources: ['.npmrc'], specs: ['standalone/install'] },
  { sources: ['scripts/dev/', 'scripts/build.js'], specs: ['standalone/workspace/dev'] },
  {
    sources: ['scripts/nx/', 'scripts/projects.ts', 'scripts/build.js', 'nx.json'],
    specs: ['standalone/workspace/nx'],
  },
  { sources: harness('released/'), specs: ['standalone/released/'] },
  { sources: harness('clients/'), specs: ['clients/litmus', 'clients/rclone', 'clients/chunking'] },
  // The lint or a unit test covers these, or only the whole of CI does.
  {
    sources: [
      ...['scripts/', 'eslint.config.js', '.prettier', '.gitignore', '.ci/', 'LICENSE'],
      ...['test-e2e/kubernetes/', ...harness('bench/', 'sql/')],
    ],
    specs: [],
  },
];
