# The chart replaces RELEASE with the labels of its own pods. docs/runbook.md has an entry for each alert.
groups:
  - name: davit
    rules:
      - alert: DavitServiceDown
        expr: max by (component) (davit_ready{RELEASE} or 0 * up{RELEASE}) == 0 or (max by (component) (max_over_time(up{RELEASE}[1h])) unless on (component) up{RELEASE})
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'No replica of {{ $labels.component }} is ready.' }
      - alert: DavitDatabaseLost
        expr: max(davit_database_lost{RELEASE}) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          { summary: 'The database is empty, incomplete or of another instance, and clients are paused.' }
      - alert: DavitDatabaseRewound
        # The second half sees a pod that counted one before its first scrape.
        expr: sum(increase(davit_database_rewinds_total{RELEASE}[1h])) > 0 or sum(davit_database_rewinds_total{RELEASE} unless davit_database_rewinds_total{RELEASE} offset 1h) > 0
        labels: { severity: warning }
        annotations: { summary: 'The database has lost commits, or may have.' }
      - alert: DavitRequestsFailing
        expr: sum(rate(davit_http_requests_total{RELEASE, status=~"500|503"}[5m])) / sum(rate(davit_http_requests_total{RELEASE}[5m])) > 0.05
        for: 10m
        labels: { severity: critical }
        annotations: { summary: More than 5% of requests end in a fault. }
      - alert: DavitListingsSlow
        expr: histogram_quantile(0.95, sum by (le) (rate(davit_http_request_duration_seconds_bucket{RELEASE, method="PROPFIND"}[5m]))) > 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: More than 5% of listings take over a second. }
      - alert: DavitBlobStoreFailing
        expr: sum(rate(davit_blob_operation_duration_seconds_count{RELEASE, outcome="unavailable"}[5m])) > 0.05
        for: 10m
        labels: { severity: critical }
        annotations: { summary: The blob store keeps failing. }
      - alert: DavitCacheFailing
        expr: max(davit_cache_failing{RELEASE}) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: Redis is down or refuses commands. }
      - alert: DavitJournalLagging
        expr: max(davit_journal_lag{RELEASE}) > 1000
        for: 15m
        labels: { severity: warning }
        annotations: { summary: Changes are not reaching NATS. }
      - alert: DavitJobFailing
        expr: sum by (task) (increase(davit_job_runs_total{RELEASE, outcome="failed"}[15m])) > 0 unless sum by (task) (increase(davit_job_runs_total{RELEASE, outcome="ok"}[15m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: 'The background job {{ $labels.task }} keeps failing.' }
      - alert: DavitPasswordGuessing
        expr: sum(rate(davit_sign_ins_total{RELEASE, outcome="throttled"}[5m])) > 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: Many sign-ins are being throttled. }
      - alert: DavitDamagedBlob
        expr: sum(increase(davit_damaged_reads_total{RELEASE}[1h])) > 0
        labels: { severity: critical }
        annotations: { summary: A file could not be read because its blob is missing or damaged. }
      - alert: DavitStorageOffline
        expr: max(davit_external_storages{RELEASE, state="offline"}) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: An external storage is offline. }
      - alert: DavitBackupOld
        expr: min(davit_backup_age_seconds{RELEASE}) > 2 * 86400
        for: 15m
        labels: { severity: warning }
        annotations: { summary: The database has not been backed up for two days. }
      - alert: DavitUpgradeFailed
        expr: max(davit_upgrade_failed{RELEASE}) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: The latest upgrade has not ended well. }
      - alert: DavitLongMaintenance
        expr: max(davit_maintenance{RELEASE}) > 0
        for: 30m
        labels: { severity: warning }
        annotations: { summary: Clients have been paused for half an hour. }
