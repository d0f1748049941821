import { existsSync } from 'node:fs';
import { machine } from 'node:os';
import { delimiter, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const LIBRARIES = `/usr/lib/${machine()}-linux-gnu`;
export const PAM_MATRIX = `${LIBRARIES}/pam_wrapper/pam_matrix.so`;

/** Marks a package that Debian lacks. Such packages are installed inside the checkout. */
const CONDA = 'conda-forge::';
export const CONDA_PREFIX = fileURLToPath(new URL('../../../node_modules/.cache/conda', import.meta.url));

/** What the tests run beyond Node: for each tool, its programs (or a path that a library installs) and the package of each. */
const TOOLS = {
  apache: { apache2: 'apache2-bin' },
  cadaver: { cadaver: 'cadaver' },
  caddy: { caddy: 'caddy' },
  ceph: {
    'ceph-mon': 'ceph-mon',
    'ceph-osd': 'ceph-osd',
    radosgw: 'radosgw',
    monmaptool: 'ceph-base',
    ceph: 'ceph-common',
    'radosgw-admin': 'ceph-common',
  },
  chromium: { chromium: 'chromium' },
  garage: { garage: `${CONDA}garage` },
  git: { git: 'git' },
  helm: { helm: `${CONDA}kubernetes-helm=4.2.0` },
  images: { buildah: 'buildah', debootstrap: 'debootstrap' },
  kubectl: { kubectl: `${CONDA}kubernetes-client=1.34` },
  kubernetes: {
    'kube-apiserver': `${CONDA}kubernetes-server=1.34`,
    kubelet: `${CONDA}kubernetes-node=1.34`,
    etcd: `${CONDA}etcd`,
    coredns: `${CONDA}coredns`,
    containerd: 'containerd',
    runc: 'runc',
    '/usr/lib/cni/bridge': 'containernetworking-plugins',
    iptables: 'iptables',
    ip: 'iproute2',
    socat: 'socat',
  },
  litmus: { litmus: 'litmus' },
  'nats-server': { 'nats-server': 'nats-server' },
  nextcloudcmd: { nextcloudcmd: 'nextcloud-desktop-cmd' },
  nginx: { nginx: 'nginx-light' },
  openssl: { openssl: 'openssl' },
  pgbouncer: { pgbouncer: 'pgbouncer' },
  prometheus: { prometheus: 'prometheus', promtool: 'prometheus' },
  owncloudcmd: { owncloudcmd: 'owncloud-client-cmd' },
  proxies: { tinyproxy: 'tinyproxy-bin', microsocks: 'microsocks' },
  rclone: { rclone: 'rclone' },
  restic: { restic: 'restic' },
  samba: { smbd: 'samba', smbclient: 'smbclient' },
  sshd: { sshd: 'openssh-server', [`${LIBRARIES}/libnss_wrapper.so`]: 'libnss-wrapper' },
  swift: {
    'swift-proxy-server': 'swift-proxy',
    'swift-account-server': 'swift-account',
    'swift-container-server': 'swift-container',
    'swift-object-server': 'swift-object',
    memcached: 'memcached',
  },
  systemd: { 'systemd-analyze': 'systemd' },
  vsftpd: { vsftpd: 'vsftpd', [PAM_MATRIX]: 'libpam-wrapper' },
  redis: { 'redis-server': 'redis-server' },
} satisfies Record<string, Record<string, string>>;

export type Tool = keyof typeof TOOLS;

export const ALL_TOOLS = Object.keys(TOOLS).filter((name): name is Tool => name in TOOLS);

/** Also looks where Debian puts servers, which is not on an ordinary user's PATH. */
export function findProgram(name: string): string | undefined {
  return [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', `${CONDA_PREFIX}/bin`]
    .map((folder) => resolve(folder, name))
    .find((path) => existsSync(path));
}

export function missingPackages(...tools: Tool[]): string[] {
  const programs = tools.flatMap((tool) => Object.entries(TOOLS[tool]));
  return [...new Set(programs.filter(([program]) => !findProgram(program)).map(([, name]) => name))];
}

export function bySource(packages: readonly string[]): { debian: string[]; conda: string[] } {
  return {
    debian: packages.filter((name) => !name.startsWith(CONDA)),
    conda: packages.filter((name) => name.startsWith(CONDA)).map((name) => name.slice(CONDA.length)),
  };
}

export function installCommand(packages: readonly string[]): string {
  const { debian, conda } = bySource(packages);
  // Creating it anew would remove what it holds.
  const verb = existsSync(CONDA_PREFIX) ? 'install' : 'create';
  return [
    debian.length > 0 && `sudo apt-get install --no-install-recommends ${debian.join(' ')}`,
    conda.length > 0 && `micromamba ${verb} -y -p '${CONDA_PREFIX}' -c conda-forge ${conda.join(' ')}`,
  ]
    .filter(Boolean)
    .join(' && ');
}

/**
 * Whether the tools are installed, for `describe.runIf(needs('redis'))`. If not, it prints the command
 * that installs them. With CI=true it throws instead, so that CI cannot pass by skipping.
 */
export function needs(...tools: Tool[]): boolean {
  const missing = missingPackages(...tools);
  if (missing.length === 0) return true;
  const remedy = installCommand(missing);
  if (process.env.CI === 'true') throw new Error(`CI must not skip tests. Run: ${remedy}`);
  // Not through the console: Vitest drops what a wholly skipped file logs.
  process.stderr.write(`Skipping what needs ${tools.join(', ')}. To include it: ${remedy}\n`);
  return false;
}
