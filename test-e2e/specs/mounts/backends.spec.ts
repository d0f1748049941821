import { randomBytes } from 'node:crypto';
import { readFile, rename } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { BUILT_IN_BACKENDS } from '@davit/drivers';
import {
  isRoot,
  needs,
  startDavServer,
  startDriveStandIn,
  startDropboxStandIn,
  startS3Storage,
  startSamba,
  startSshd,
  startSwift,
  startVsftpd,
  type StorageServer,
} from '@davit/test-servers';
import { expect, it, onTestFinished } from 'vitest';
import { commandFor } from '../cli/cli.fixture.js';
import { entryAt } from '../dav/dav.fixture.js';
import { admin, davit, describeTree, newUser, sharedS3, SyncFolder, writeLocal } from '../davit.fixture.js';
import { forThisTest, testSandbox } from '../sandbox.fixture.js';
import { mountFor, rescan, soon } from './mounts.fixture.js';

const hasClient = needs('nextcloudcmd');
const BACKENDS: [name: string, available: boolean, start: () => Promise<StorageServer>][] = [
  ['ftp', needs('vsftpd', 'openssl') && isRoot('vsftpd'), () => startVsftpd({ secure: true })],
  ['sftp', needs('sshd') && isRoot('sshd'), startSshd],
  ['smb', needs('samba') && isRoot('smbd'), startSamba],
  ['webdav', needs('apache'), startDavServer],
  ['s3', needs('ceph'), () => startS3Storage(sharedS3())],
  ['swift', needs('swift'), startSwift],
  ['dropbox', true, startDropboxStandIn],
  ['google', true, startDriveStandIn],
];

// What differs between the modes does not depend on the backend, so each runs in one: S3 where Ceph is up already.
for (const [backend, available, start] of BACKENDS.filter(
  ([name]) => ['s3', 'sftp'].includes(name) === (davit.mode === 'cluster'),
)) {
  it.runIf(hasClient && available)(
    `syncs both ways through ${backend}, sees outside changes, and loses nothing when it stops`,
    { timeout: 180_000 },
    async () => {
      const [server, user] = [await forThisTest(start()), await newUser()];
      const options = await server.emptyRoot();
      const outside = BUILT_IN_BACKENDS.find(({ name }) => name === backend)!.open(options);
      onTestFinished(() => outside.close());
      const write = (path: string, text: string) =>
        outside.write(path.split('/'), Readable.from([Buffer.from(text)]), { size: text.length });
      await outside.makeFolder(['there']);
      await write('there/first', 'first');
      const place = ['bucket', 'root'].find((name) => name in options);
      if (place) {
        const wrong = Object.entries({ ...options, [place]: 'absent' }).map((pair) => pair.join('='));
        const { run } = await commandFor(davit, admin);
        await expect(run(['mount', 'add', '/M', backend, '--user', user.id, '-o', ...wrong])).rejects.toThrow(
          'was not mounted',
        );
      }
      await mountFor(user, { backend, options, pollSeconds: backend === 'dropbox' ? 3600 : 1 });

      const sandbox = testSandbox();
      const client = (name: string) =>
        new SyncFolder(sandbox, name, {
          client: 'nextcloudcmd',
          url: davit.urls[0],
          login: user,
          chunkSize: 1_000_000,
        });
      const [one, two] = [client('one'), client('two')];
      await one.sync();
      expect(await readFile(one.path('M/there/first'), 'utf8')).toBe('first');
      await writeLocal(one.path('M/new/Grüße & 50% #1.txt'), 'up');
      await writeLocal(one.path('M/new/empty'), '');
      await writeLocal(one.path('M/large'), randomBytes(2_500_000));
      await rename(one.path('M/there'), one.path('M/here'));
      await one.sync();
      expect((await outside.list([])).map(({ name }) => name).sort()).toEqual(['here', 'large', 'new']);

      await write('here/first', 'changed outside');
      await soon(async () => (await entryAt(user.dav, '/')).size, 40_000).toBe(2_500_017);
      await one.sync();
      expect(await readFile(one.path('M/here/first'), 'utf8')).toBe('changed outside');

      for (let n = 0; n < 30; n++) await writeLocal(one.path(`M/many/${n}`), `file ${n}`);
      const before = await describeTree(one.dir);
      const interrupted = one.sync().catch(() => undefined);
      await soon(() => user.dav.stat('/M/many')).toBeDefined();
      await server.kill();
      await interrupted;
      await user.dav.put('/so that the client looks', 'x');
      await one.sync().catch(() => undefined);
      expect(await describeTree(one.dir)).toMatchObject(before);

      await server.restart();
      await soon(async () => (await rescan(user)).failures, 40_000).toEqual([]);
      await two.sync();
      expect(await readFile(two.path('M/large'))).toEqual(await readFile(one.path('M/large')));
    },
  );
}
