import { once } from 'node:events';
import { createServer } from 'node:http';
import { loadSettings } from '@davit/config';
import { Logger } from '@davit/telemetry';
import { freePort } from '@davit/test-servers';
import { expect, it, onTestFinished } from 'vitest';
import { openBlobStore } from './blob-stores.js';

it('opens the prefix that an s3:// URL names, and logs that its bucket keeps versions', async () => {
  const [requests, lines, port] = [[] as string[], [] as string[], await freePort()];
  const s3 = createServer(({ method, url = '' }, response) => {
    requests.push(`${method} ${url}`);
    if (/\?(lifecycle|object-lock)/.test(url)) response.writeHead(403).end();
    else response.end('<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>');
  });
  await once(s3.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void s3.close());

  const store = await openBlobStore(
    loadSettings({ DAVIT_BLOB_STORE: `s3://key:secret@127.0.0.1:${port}/files?tls=false&prefix=ours` }),
    Logger.create('warn', { write: (line) => lines.push(line) }),
  );
  onTestFinished(() => store.close());
  await store.writeMarker('id');
  expect(requests).toContain('PUT /files/ours/instance-id');
  await expect
    .poll(() => lines, { timeout: 20_000 })
    .toEqual([expect.stringMatching(/"files".*lifecycle rule/)]);
});
