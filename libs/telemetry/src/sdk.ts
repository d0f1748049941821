import type { IncomingMessage, ServerResponse } from 'node:http';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { metrics } from '@opentelemetry/api';
import { addMeter, gauge } from './metrics.js';
import { enableTracing } from './tracing.js';

const LOOP_SAMPLE_MS = 50;

function exports(signal: 'TRACES' | 'METRICS'): boolean {
  const { env } = process;
  const exporter = env[`OTEL_${signal}_EXPORTER`];
  return exporter
    ? exporter !== 'none'
    : Boolean(env.OTEL_EXPORTER_OTLP_ENDPOINT || env[`OTEL_EXPORTER_OTLP_${signal}_ENDPOINT`]);
}

/**
 * Starts the Node SDK if the standard `OTEL_*` variables name somewhere to export to. It is large, so
 * otherwise it is not even loaded. Returns the function that flushes and stops it.
 */
export async function startExport(serviceName: string): Promise<() => Promise<void>> {
  const [traces, measures] = [exports('TRACES'), exports('METRICS')];
  if (!traces && !measures) return () => Promise.resolve();
  // OTEL_SERVICE_NAME outranks the attribute, so a default there would hide the operator's name.
  if (!/(^|,)\s*service\.name\s*=\s*[^\s,]/.test(process.env.OTEL_RESOURCE_ATTRIBUTES ?? ''))
    process.env.OTEL_SERVICE_NAME ||= serviceName;
  const { NodeSDK } = await import('@opentelemetry/sdk-node');
  const sdk = new NodeSDK({
    logRecordProcessors: [],
    spanProcessors: traces ? undefined : [],
    metricReaders: measures ? undefined : [],
  });
  sdk.start();
  if (traces) enableTracing();
  if (measures) addMeter(metrics.getMeter('davit'));
  return () => sdk.shutdown();
}

/** Returns the handler of `/metrics`. */
export async function startPrometheus(): Promise<
  (request: IncomingMessage, response: ServerResponse) => void
> {
  const [{ PrometheusExporter }, { MeterProvider }] = await Promise.all([
    import('@opentelemetry/exporter-prometheus'),
    import('@opentelemetry/sdk-metrics'),
  ]);
  const exporter = new PrometheusExporter({
    preventServerStart: true,
    withoutScopeInfo: true,
    withoutTargetInfo: true,
  });
  addMeter(new MeterProvider({ readers: [exporter] }).getMeter('davit'));
  return exporter.getMetricsRequestHandler.bind(exporter);
}

export function observeProcess(isReady: () => boolean): void {
  let delay: ReturnType<typeof monitorEventLoopDelay> | undefined;
  gauge('ready', 'Whether the process is ready.', (report) => report(Number(isReady())));
  gauge('memory_bytes', 'Resident memory.', (report) => report(process.memoryUsage.rss()));
  gauge('cpu_seconds_total', 'Processor time used.', (report) => {
    const { user, system } = process.cpuUsage();
    report((user + system) / 1e6);
  });
  gauge(
    'event_loop_delay_seconds',
    'The longest stall of the event loop since the last scrape.',
    (report) => {
      (delay ??= monitorEventLoopDelay({ resolution: LOOP_SAMPLE_MS })).enable();
      report(Math.max(0, delay.max / 1e9 - LOOP_SAMPLE_MS / 1000));
      delay.reset();
    },
  );
}
