import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { freePort } from '@davit/test-servers';
import { expect, it, onTestFinished } from 'vitest';

/** The SDK can be started only once in a process. */
const PROGRAM = `
  import { counter, startExport } from '@davit/telemetry';
  const stop = await startExport('default');
  counter('things', 'Things.')({});
  await stop();`;

it.each([
  ['default', { OTEL_RESOURCE_ATTRIBUTES: 'peer.service.name=other' }],
  ['attribute', { OTEL_RESOURCE_ATTRIBUTES: 'team=files, service.name=attribute' }],
  ['variable', { OTEL_RESOURCE_ATTRIBUTES: 'service.name=attribute', OTEL_SERVICE_NAME: 'variable' }],
])('exports under the service name "%s" with %j', async (name, variables) => {
  const [port, exported] = [await freePort(), [] as unknown[]];
  const collector = createServer(async (request, response) => {
    exported.push(await json(request));
    response.end('{}');
  });
  await once(collector.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => collector.close().closeAllConnections());

  await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', PROGRAM], {
    env: {
      OTEL_EXPORTER_OTLP_METRICS_ENDPOINT: `http://127.0.0.1:${port}`,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
      ...variables,
    },
  });
  const attributes: unknown = expect.arrayContaining([{ key: 'service.name', value: { stringValue: name } }]);
  expect(exported[0]).toMatchObject({ resourceMetrics: [{ resource: { attributes } }] });
});
