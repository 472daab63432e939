# Prometheus alert rules, for a scrape job named slantwise. See docs/guides/self-hosting.md.
groups:
  - name: slantwise
    rules:
      - alert: SlantwiseUnreachable
        expr: up{job="slantwise"} == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "The service does not answer, or refuses Prometheus's key." }
      - alert: SlantwiseRegionDown
        expr: slantwise_up == 0 and slantwise_idle == 0
        for: 30m
        labels: { severity: critical }
        annotations: { summary: "Only global models answer in {{ $labels.region }}." }
      - alert: SlantwiseRegionDegraded
        expr: slantwise_healthy == 0 and slantwise_up == 1
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.region }} is degraded. /status says why." }
      - alert: SlantwiseRebuildsFailing
        expr: increase(slantwise_rebuild_failures_total[1h]) > 2
        labels: { severity: warning }
        annotations: { summary: "Rebuilds of {{ $labels.region }} keep failing." }
      - alert: SlantwiseRebuildKilled
        expr: increase(slantwise_rebuilds_killed_total[1h]) > 0
        labels: { severity: warning }
        annotations: { summary: "A rebuild of {{ $labels.region }} was killed, perhaps for memory." }
      - alert: SlantwiseSigmasTooSmall
        expr: slantwise_monitor_within_2_sigma_ratio{model="slantwise"} < 0.9
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "Under 90% of the monitors' errors in {{ $labels.region }} are within two sigmas." }
      - alert: SlantwiseRangesStale
        expr: slantwise_range_age_seconds > 7200
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "The range corrections of {{ $labels.region }} are over two hours old." }
      - alert: SlantwiseGridsWithheld
        expr: increase(slantwise_grids_withheld_total[1h]) > 2
        labels: { severity: warning }
        annotations: { summary: "Grids of {{ $labels.region }} fail the quality check." }
      - alert: SlantwiseStreamsDown
        expr: max by (region) (slantwise_stream_up) == 0
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "No stream flows in {{ $labels.region }}, so answers rest on older files." }
      - alert: SlantwiseServerErrors
        expr: sum(rate(slantwise_requests_total{status=~"5.."}[10m])) / sum(rate(slantwise_requests_total[10m])) > 0.02
        for: 10m
        labels: { severity: critical }
        annotations: { summary: "Over 2% of requests fail." }
      - alert: SlantwiseSlowAnswers
        expr: histogram_quantile(0.95, sum by (le) (rate(slantwise_request_duration_seconds_bucket[10m]))) > 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "One request in twenty takes over a second." }
