# The runbook in docs/operations.md has a row for each.
groups:
  - name: bitacora
    rules:
      - alert: BitacoraDown
        expr: up{job="bitacora"} == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A node does not answer"}
      - alert: BitacoraPostgresDown
        expr: bitacora_postgres_up == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A node cannot reach PostgreSQL"}
      - alert: BitacoraNatsDown
        expr: bitacora_nats_up == 0
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "A node cannot reach NATS"}
      - alert: BitacoraProjectionsBehind
        expr: max(bitacora_projector_lag_seconds) > 10
        for: 1m
        labels: {severity: page}
        annotations: {summary: "Screens and queries are more than 10 seconds behind"}
      - alert: BitacoraDeadLetters
        expr: max(bitacora_dead_letters) > 0
        for: 1m
        labels: {severity: ticket}
        annotations: {summary: "An event is parked, and its stream is stalled"}
      - alert: BitacoraErrors
        expr: sum(rate(bitacora_http_requests_total{status=~"5.."}[5m])) / sum(rate(bitacora_http_requests_total[5m])) > 0.01
        for: 5m
        labels: {severity: page}
        annotations: {summary: "More than 1% of requests fail"}
      - alert: BitacoraSlowP95
        expr: histogram_quantile(0.95, sum by (le) (rate(bitacora_http_request_duration_seconds_bucket[5m]))) > 0.25
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "One request in twenty takes over 250 ms"}
      - alert: BitacoraSlowP99
        expr: histogram_quantile(0.99, sum by (le) (rate(bitacora_http_request_duration_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "One request in a hundred takes over a second"}
      - alert: BitacoraJobFailing
        expr: increase(bitacora_job_failures_total[2h]) > 1
        for: 0m
        labels: {severity: ticket}
        annotations: {summary: "Scheduled work keeps failing"}
      - alert: BitacoraBackupFailed
        expr: min by (kind) (bitacora_backup_ok) == 0 or max by (kind) (bitacora_backup_age_seconds) > 26 * 3600
        for: 0m
        labels: {severity: page}
        annotations: {summary: "The daily backup or its trial restore failed, or did not run"}
