import { randomBytes, randomUUID } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { freePort, isListening } from './ports.js';
import { Sandbox } from './sandbox.js';

export interface TestS3 {
  readonly url: string;
  readonly accessKey: string;
  readonly secretKey: string;
  stop(): Promise<void>;
}

/**
 * Ceph's S3 gateway on one monitor and one OSD. It checks signatures, and holds up to 8 GiB in memory.
 * With `sts` it issues temporary keys to its user, and answers a wrong secret with a bare `AccessDenied`.
 */
export function startS3({ sts = false }: { readonly sts?: boolean } = {}): Promise<TestS3> {
  return Sandbox.start('ceph', async (sandbox) => {
    const [port, monitorPort] = [await freePort(), await freePort()];
    const [clusterId, osdId, accessKey, secretKey] = [randomUUID(), randomUUID(), 'davit', randomUUID()];
    const monitor = `[v2:127.0.0.1:${monitorPort}]`;
    const options = { env: { ...process.env, CEPH_CONF: sandbox.path('ceph.conf') } };
    for (const name of ['mon', 'osd', 'rgw', 'run']) await mkdir(sandbox.path(name));
    await writeFile(sandbox.path('keyring'), '');
    await writeFile(options.env.CEPH_CONF, configuration(sandbox.dir, clusterId, monitor, port));

    await sandbox.run(
      ['monmaptool', '--create', '--fsid', clusterId, '--addv', 'a', monitor, 'monmap'],
      options,
    );
    await sandbox.run(['ceph-mon', '-i', 'a', '--mkfs', '--monmap', sandbox.path('monmap')], options);
    await sandbox.spawn(['ceph-mon', '-i', 'a', '-f'], options).until(() => isListening(monitorPort));
    await sandbox.run(['ceph', 'osd', 'new', osdId], options);
    await sandbox.run(['ceph-osd', '-i', '0', '--mkfs', '--osd-uuid', osdId, '--no-mon-config'], options);
    sandbox.spawn(['ceph-osd', '-i', '0', '-f'], options);
    const user = [
      '--uid=davit',
      '--display-name=Davit',
      `--access-key=${accessKey}`,
      `--secret=${secretKey}`,
      ...(sts ? ['--admin'] : []),
    ];
    await sandbox.run(['radosgw-admin', 'user', 'create', ...user], options);
    const features = sts
      ? ['--rgw-s3-auth-use-sts=true', `--rgw-sts-key=${randomBytes(8).toString('hex')}`]
      : [];
    await sandbox
      .spawn(['radosgw', '-f', '-n', 'client.rgw', ...features], options)
      .until(() => isListening(port));

    return { url: `http://127.0.0.1:${port}`, accessKey, secretKey, stop: () => sandbox.close() };
  });
}

function configuration(dir: string, clusterId: string, monitor: string, port: number): string {
  return `[global]
fsid = ${clusterId}
mon host = ${monitor}
ms bind msgr1 = false
ms mon client mode = crc
auth cluster required = none
auth service required = none
auth client required = none
keyring = ${dir}/keyring
run dir = ${dir}/run
crash dir = ${dir}/run
admin socket =
log file = ${dir}/$name.log
mon cluster log file = ${dir}/cluster.log
osd pool default size = 1
osd pool default min size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
mon allow pool size one = true
mon data avail crit = 1
paxos propose interval = 0.01
paxos min wait = 0.001
rgw data = ${dir}/rgw
rgw frontends = beast endpoint=127.0.0.1:${port} tcp_nodelay=1
rgw thread pool size = 16
rgw num control oids = 1
rgw override bucket index max shards = 1
rgw enable lc threads = false
rgw dynamic resharding = false
rgw run sync thread = false
rgw gc obj min wait = 5
rgw gc processor period = 10
rgw gc max objs = 1
rgw lc max objs = 1
debug rgw = 0
[mon]
mon data = ${dir}/mon
[osd]
osd data = ${dir}/osd
public addr = 127.0.0.1
cluster addr = 127.0.0.1
osd objectstore = memstore
memstore device bytes = ${8 * 2 ** 30}
osd class update on start = false
osd mon report interval = 1
osd heartbeat interval = 1
`;
}
