import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { RELEASE } from '@davit/config';
import { needs } from '@davit/test-servers';
import { describe, expect, it } from 'vitest';
import { render } from '../../../src/index.js';
import { testSandbox } from '../../sandbox.fixture.js';

/** For each alert: series that are healthy for the first hour, a sample a minute, and then not. */
const SCENARIOS: Record<string, { series: Record<string, string>; labels?: object }> = {
  DavitServiceDown: {
    series: { 'up{component="metadata"}': '1x120', 'davit_ready{component="metadata"}': '1x60 0x60' },
    labels: { component: 'metadata' },
  },
  DavitDatabaseLost: { series: { 'davit_database_lost{}': '0x60 1x60' } },
  DavitDatabaseRewound: { series: { 'davit_database_rewinds_total{}': '0x90 1x30' } },
  DavitRequestsFailing: {
    series: {
      'davit_http_requests_total{status="200"}': '0+100x120',
      'davit_http_requests_total{status="503"}': '0+1x60 70+10x60',
    },
  },
  DavitListingsSlow: {
    series: {
      'davit_http_request_duration_seconds_bucket{method="PROPFIND",le="1"}': '0+100x60 6050+50x60',
      'davit_http_request_duration_seconds_bucket{method="PROPFIND",le="5"}': '0+100x121',
      'davit_http_request_duration_seconds_bucket{method="PROPFIND",le="+Inf"}': '0+100x121',
    },
  },
  DavitBlobStoreFailing: {
    series: { 'davit_blob_operation_duration_seconds_count{outcome="unavailable"}': '0x60 10+10x60' },
  },
  DavitCacheFailing: { series: { 'davit_cache_failing{}': '0x60 1x60' } },
  DavitJournalLagging: { series: { 'davit_journal_lag{}': '5x60 5000x60' } },
  DavitJobFailing: {
    series: {
      'davit_job_runs_total{task="purge",outcome="ok"}': '0+1x60 60x60',
      'davit_job_runs_total{task="purge",outcome="failed"}': '0+1x120',
    },
    labels: { task: 'purge' },
  },
  DavitBackupOld: { series: { 'davit_backup_age_seconds{}': '90000x60 200000x60' } },
  DavitUpgradeFailed: { series: { 'davit_upgrade_failed{}': '0x60 1x60' } },
  DavitLongMaintenance: { series: { 'davit_maintenance{}': '0x60 1x60' } },
  DavitDamagedBlob: { series: { 'davit_damaged_reads_total{}': '0x90 1x30' } },
  DavitStorageOffline: { series: { 'davit_external_storages{state="offline"}': '0x60 1x60' } },
  DavitPasswordGuessing: { series: { 'davit_sign_ins_total{outcome="throttled"}': '0+5x60 400+100x60' } },
};

describe.runIf(needs('helm', 'prometheus'))('the alerts', () => {
  const rendered = async () =>
    (
      (await render({ monitoring: { alerts: true } })) as {
        kind: string;
        spec: { groups: { rules: Rule[] }[] };
      }[]
    ).find(({ kind }) => kind === 'PrometheusRule')!.spec;

  it('stay quiet while all is well, and fire when it is not', async () => {
    const [sandbox, spec] = [testSandbox(), await rendered()];
    const tests = spec.groups[0]!.rules.map(({ alert, labels, annotations }) => {
      const { series, labels: own = {} } = SCENARIOS[alert]!;
      const summary = annotations.summary.replace(/\{\{.*\}\}/, Object.values(own).join());
      return {
        interval: '1m',
        input_series: Object.entries(series).map(([name, values]) => ({
          series: name.replace('{', '{namespace="files",job="davit-ops",'),
          values,
        })),
        alert_rule_test: [
          { alertname: alert, eval_time: '55m', exp_alerts: [] },
          {
            alertname: alert,
            eval_time: '110m',
            exp_alerts: [{ exp_labels: { ...labels, ...own }, exp_annotations: { summary } }],
          },
        ],
      };
    });
    await writeFile(sandbox.path('rules.yaml'), JSON.stringify(spec));
    await writeFile(sandbox.path('tests.yaml'), JSON.stringify({ rule_files: ['rules.yaml'], tests }));
    expect(await sandbox.run(['promtool', 'test', 'rules', 'tests.yaml'])).toContain('SUCCESS');
  });

  it('each have an entry in the runbook', async () => {
    const headings = readFileSync(join(RELEASE.root, 'docs/runbook.md'), 'utf8').match(/(?<=^## ).+/gm);
    expect(headings).toEqual((await rendered()).groups[0]!.rules.map(({ alert }) => alert));
  });
});

interface Rule {
  alert: string;
  labels: object;
  annotations: { summary: string };
}
