# Alarms for Prometheus. Name this file under rule_files, and scrape /metrics in a job called "namedial".
# "critical" means that callers are failing now. docs/monitoring.md says what to do about each.
groups:
  - name: namedial
    rules:
      - alert: NamedialDown
        expr: up{job="namedial"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The server or its console does not answer."}
      - alert: NamedialUnhealthy
        expr: namedial_healthy == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Calls cannot be taken. /healthz says why."}
      - alert: NamedialTlsFailing
        expr: namedial_tls_failing == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Every TLS handshake with the PBX fails."}
      - alert: NamedialPbxSilent
        expr: namedial_pbx_silent_seconds > 900
        labels: {severity: warning}
        annotations: {summary: "Nothing has come from the PBX for 15 minutes."}
      - alert: NamedialCertificateEnding
        expr: namedial_certificate_end_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations: {summary: "The certificate of {{ $labels.holder }} ends within 14 days."}
      - alert: NamedialRoleUncovered
        expr: namedial_roles_uncovered > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "A role has nobody on duty, so its callers go to the operator."}
      - alert: NamedialSyncFailing
        expr: namedial_sync_failing{kind!="import"} == 1
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.kind }} {{ $labels.name }} cannot be read."}
      - alert: NamedialSyncStale
        expr: namedial_sync_stale == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.kind }} {{ $labels.name }} is stale."}
      - alert: NamedialDirectoryBehind
        expr: namedial_directory_in_step == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Changes of the directory do not reach callers."}
      - alert: NamedialSettingsRefused
        expr: namedial_settings_in_step == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The changed settings were refused, and a restart may fail on them."}
      - alert: NamedialCallsUnstored
        expr: namedial_unstored_calls > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Calls wait on disk for the database."}
      - alert: NamedialCallsRefused
        expr: sum without (reason) (increase(namedial_refused_total{reason=~"full|overload"}[15m])) > 5
        labels: {severity: warning}
        annotations: {summary: "Calls are refused for want of lines or cores."}
      - alert: NamedialRepliesSlow
        expr: >-
          histogram_quantile(0.9, rate(namedial_reply_delay_seconds_bucket[15m])) > 2
          and increase(namedial_reply_delay_seconds_count[15m]) >= 20
        labels: {severity: warning}
        annotations: {summary: "More than one reply in ten takes over 2 s."}
      - alert: NamedialTransfersFailing
        expr: >-
          sum without (result) (increase(namedial_transfers_total{result="failed"}[30m])) >= 10
          unless sum without (result) (increase(namedial_transfers_total{result!="failed"}[30m])) > 0
        labels: {severity: critical}
        annotations: {summary: "Every transfer of the last half hour has failed."}
      - alert: NamedialProcessesRestarting
        expr: increase(namedial_worker_restarts_total[1h]) + increase(namedial_sip_restarts_total[1h]) > 2
        labels: {severity: warning}
        annotations: {summary: "Processes keep dying or hanging. Look at the log."}
